package jsonshape_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"
)

func typesOf(values ...any) (types []reflect.Type) {
	for _, v := range values {
		types = append(types, reflect.TypeOf(v))
	}
	return types
}

// world is the stock from which types and values are drawn.
type world struct {
	leaves, keys, embeddable []reflect.Type
	tags, texts              []string
	awkward                  bool
}

// ordinary is what json.Marshal has always got right, and no value of which may be refused.
var ordinary = world{
	leaves: typesOf(false, 0, int8(0), uint64(0), uintptr(0), float32(0), 0.0, "", []byte{}, []Octet{}, time.Time{}, time.Second,
		netip.Addr{}, Code{}, Box[string]{}, Day{}, OwnStamp{}, Tree{}, Embedder{}, Amount{}, TextAndJSON(0), struct{}{}),
	keys:  typesOf("", 0, uint8(0), Code{}, netip.Addr{}),
	tags:  []string{"", "", "f%d", "<%d>", "é %d,omitempty", ",string", `bad\%d`, "n%d,string,omitempty"},
	texts: []string{"", "a", "A", "null", "<é>\u2028\x00\x7f\"\\", "\ufffd", `\ufffd`},
}

// byPointer adds what json.Marshal gets right only where a value has an address.
var byPointer = world{
	leaves: slices.Concat(ordinary.leaves, typesOf(Cents{}, Level(0), big.Int{}, OwnGeneric[int]{})),
	keys:   slices.Concat(ordinary.keys, typesOf(Level(0))),
	tags:   []string{"", "f%d", ",omitempty"},
	texts:  ordinary.texts,
}

var awkward = world{
	leaves: slices.Concat(byPointer.leaves, typesOf(json.Number(""), json.RawMessage{}, WriteOnly{}, PtrWriteOnly{}, Parity(0), Lower(""),
		Mixed{}, Stamp{}, DeepStamp{}, Priced{}, PtrStamp{}, AnyStamp{}, TwoMarshalers{}, HalfStamp{}, Generic[int]{}, Deal{}, Shadow{},
		Override{}, Checked{}, Diamond{}, Chain{}, PtrEmbedder{}, SparseEmbedder{}, CentsPointer(nil), Private{}, Box[*int]{}, struct{ time.Time }{}, 1i)),
	keys:       slices.Concat(byPointer.keys, typesOf(time.Time{}, Stamp{}, Parity(0), Lower(""), TextAndJSON(0), 0.0, false, &Code{}, Buyer{})),
	embeddable: typesOf(Buyer{}, &Buyer{}, Seller{}, &Sparse{}, Deal{}, Shadow{}, Middle{}, &Left{}, Right{}, Diamond{}),
	tags:       slices.Concat(ordinary.tags, []string{"ID", "id", "X", "A", "-", "-,", ",omitzero", "ID,omitzero", ",omitempty"}),
	texts:      slices.Concat(ordinary.texts, []string{"\xff", "a\xc3"}),
	awkward:    true,
}

func pick[T any](t *rapid.T, from ...T) T { return rapid.SampledFrom(from).Draw(t, "") }

// pickEvenly has none of rapid's taste for the start of a list.
func pickEvenly[T any](t *rapid.T, from []T) T {
	n := 0
	for range 10 {
		if n *= 2; rapid.Bool().Draw(t, "") {
			n++
		}
	}
	return from[n%len(from)]
}

func (w world) drawType(t *rapid.T, depth int) reflect.Type {
	if depth == 0 {
		return pickEvenly(t, w.leaves)
	}
	switch pick(t, "struct", "leaf", "map", "pointer", "slice", "array") {
	case "struct":
		return w.drawStruct(t, depth)
	case "map":
		return reflect.MapOf(pickEvenly(t, w.keys), w.drawType(t, depth-1))
	case "pointer":
		elem := w.drawType(t, depth-1)
		if nullable := []reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map}; !w.awkward && slices.Contains(nullable, elem.Kind()) {
			return elem
		}
		return reflect.PointerTo(elem)
	case "slice":
		return reflect.SliceOf(w.drawType(t, depth-1))
	case "array":
		return reflect.ArrayOf(pick(t, 1, 2, 0), w.drawType(t, depth-1))
	}
	return pickEvenly(t, w.leaves)
}

func (w world) drawStruct(t *rapid.T, depth int) reflect.Type {
	var fields []reflect.StructField
	for i, name := range []string{"ID", "Id", "A", "X"}[:pick(t, 2, 1, 3, 4)] {
		f := reflect.StructField{Name: name, Type: w.drawType(t, depth-1)}
		if w.awkward && pick(t, false, false, true) {
			f = reflect.StructField{Name: fmt.Sprint("E", i), Anonymous: true, Type: pickEvenly(t, w.embeddable)}
		}
		tag := pickEvenly(t, w.tags)
		if numbered := fmt.Sprintf(tag, i); len(numbered) < len(tag) {
			tag = numbered
		}
		if !w.awkward && (f.Type == reflect.TypeFor[TextAndJSON]() || f.Type == reflect.TypeFor[*TextAndJSON]()) {
			tag = "" // the option "string" does not go with a marshaler
		}
		if strings.Contains(f.Type.String(), "PtrStamp") {
			tag = strings.TrimSuffix(tag, ",omitzero") // its promoted IsZero panics on nil
		}
		f.Tag = reflect.StructTag(fmt.Sprintf("json:%q", tag))
		fields = append(fields, f)
	}
	return reflect.StructOf(fields)
}

func (w world) drawValue(t *rapid.T, typ reflect.Type, depth int) reflect.Value {
	v := reflect.New(typ).Elem()
	w.fill(t, v, depth)
	return v
}

func (w world) fill(t *rapid.T, v reflect.Value, depth int) {
	if depth == 0 || pick(t, false, false, false, false, true) {
		return
	}
	number := func() int64 { return pick[int64](t, 1, 1999, -7, 0, math.MaxInt64) }
	switch p := v.Addr().Interface().(type) {
	case *time.Time:
		zones := []*time.Location{time.UTC, time.FixedZone("", -5*3600)}
		if w.awkward {
			zones = append(zones, time.FixedZone("LMT", 3208))
		}
		*p = time.Unix(pick[int64](t, 1e9, -3e9), pick[int64](t, 0, 1)).In(pick(t, zones...))
	case *big.Int:
		p.SetInt64(number())
	case *netip.Addr:
		*p = netip.MustParseAddr(pick(t, "192.0.2.1", "2001:db8::1"))
	case *Cents:
		p.n = number()
	case *Code:
		p.text = pickEvenly(t, w.texts)
	case *Box[string]:
		p.held = pickEvenly(t, w.texts)
	case *PtrEmbedder:
		p.inner = &inner{int(number())}
	case *Embedder:
		*p = Embedder{inner{int(number())}, pick(t, &Buyer{1}, &Buyer{}, nil)}
	case *json.Number:
		*p = pick[json.Number](t, "1.50", "1e999", "one")
	case *json.RawMessage:
		*p = json.RawMessage(pick(t, `{"a":1}`, `"\ufffd"`, "\"\xff\"", "{"))
	case *json.Marshaler:
		*p = pick[json.Marshaler](t, &Cents{1}, time.Time{})
	case *any:
		*p = pick[any](t, 1, "a", Cents{1})
	default:
		w.fillByKind(t, v, depth, number)
	}
}

func (w world) fillByKind(t *rapid.T, v reflect.Value, depth int, number func() int64) {
	switch kind := v.Kind(); {
	case kind == reflect.Bool:
		v.SetBool(true)
	case v.CanInt():
		v.SetInt(number())
	case v.CanUint():
		v.SetUint(uint64(number()))
	case v.CanFloat() && w.awkward:
		v.SetFloat(pick(t, 0.1, math.NaN(), math.Inf(1)))
	case v.CanFloat():
		v.SetFloat(float64(rapid.Float32().Draw(t, "")) / 3)
	case kind == reflect.String:
		v.SetString(pickEvenly(t, w.texts))
	case kind == reflect.Pointer:
		v.Set(w.drawValue(t, v.Type().Elem(), depth-1).Addr())
	case kind == reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		for range pick(t, 1, 2, 0) {
			if key := w.drawValue(t, v.Type().Key(), depth); key.Equal(key) {
				v.SetMapIndex(key, w.drawValue(t, v.Type().Elem(), depth-1))
			}
		}
	case kind == reflect.Slice:
		n := pick(t, 1, 2, 0)
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		fallthrough
	case kind == reflect.Array:
		for i := range v.Len() {
			w.fill(t, v.Index(i), depth-1)
		}
	case kind == reflect.Struct:
		for _, f := range v.Fields() {
			if f.CanSet() {
				w.fill(t, f, depth-1)
			}
		}
	}
}
