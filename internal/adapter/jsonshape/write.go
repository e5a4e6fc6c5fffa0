package jsonshape

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"unicode/utf8"
)

// maxDepth is how deep encoding/json can read, less one level for an envelope.
const maxDepth = 9999

var errNotUTF8 = errors.New("the text is not UTF-8, and JSON would alter it: use []byte, or strings.ToValidUTF8")

// writer encodes one value at a time. It writes the punctuation, numbers and plain text
// itself, and leaves all that needs escaping or an exponent to encoding/json.
type writer struct {
	encoder  *Encoder
	standard *json.Encoder // appends to out
	progress
}

type progress struct {
	out             []byte
	stored          bool
	depth, pointers int
	doubtful        bool  // a stored value must be decoded, to see whether it comes back
	unreadable      error // why it is already known not to
}

func newWriter(e *Encoder) *writer {
	w := &writer{encoder: e}
	w.standard = json.NewEncoder(w)
	return w
}

func (w *writer) reset(stored bool) { w.progress = progress{out: w.out[:0], stored: stored} }

// Write takes what the standard encoder wrote, less its newline.
func (w *writer) Write(line []byte) (int, error) {
	w.out = append(w.out, line[:len(line)-1]...)
	return len(line), nil
}

// value writes v. If quoted, a scalar is put in a string, as the option "string" asks.
func (w *writer) value(p *plan, v reflect.Value, quoted bool) error {
	kind := v.Kind()
	if (kind == reflect.Pointer || kind == reflect.Interface) && v.IsNil() {
		w.out = append(w.out, "null"...)
		return nil
	}
	w.doubtful = w.doubtful || p.doubtful
	// An interface that demands MarshalText is written by it, whatever else its value has.
	if k, ok := p.marshalerFor(v.CanAddr(), w.stored); ok && (kind != reflect.Interface || k == marshalText || holdsNil(v)) {
		return w.marshaled(p, k, v)
	}
	switch kind {
	case reflect.Pointer, reflect.Interface:
		return w.indirect(p, v, quoted)
	case reflect.Struct, reflect.Map, reflect.Slice, reflect.Array:
		return w.composite(p, v)
	}
	if !quoted {
		return w.scalar(p, v)
	}
	start := len(w.out)
	if err := w.scalar(p, v); err != nil {
		return err
	}
	literal := string(w.out[start:])
	w.out = w.out[:start]
	return w.text(literal)
}

func holdsNil(v reflect.Value) bool { return v.Elem().Kind() == reflect.Pointer && v.Elem().IsNil() }

func (w *writer) scalar(p *plan, v reflect.Value) error {
	switch {
	case p.isNumber:
		w.doubtful = w.doubtful || v.Len() == 0 // it is written as 0
		return w.standard.Encode(json.Number(v.String()))
	case v.Kind() == reflect.String:
		return w.text(v.String())
	case v.Kind() == reflect.Bool:
		w.out = strconv.AppendBool(w.out, v.Bool())
	case v.CanInt():
		w.out = strconv.AppendInt(w.out, v.Int(), 10)
	case v.CanUint():
		w.out = strconv.AppendUint(w.out, v.Uint(), 10)
	case v.CanFloat():
		return w.float(v.Float(), p.Bits())
	default:
		return &json.UnsupportedTypeError{Type: p.Type}
	}
	return nil
}

func (w *writer) float(f float64, bits int) error {
	switch size := math.Abs(f); {
	case size == 0 || 1e-5 < size && size < 1e20: // well within the range that gets no exponent
		w.out = strconv.AppendFloat(w.out, f, 'f', -1, bits)
		return nil
	case bits == 32:
		return w.standard.Encode(float32(f))
	}
	return w.standard.Encode(f)
}

func (w *writer) text(s string) error {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' || c == '<' || c == '>' || c == '&' {
			if !utf8.ValidString(s[i:]) {
				if err := w.badText(); err != nil {
					return err
				}
			}
			return w.standard.Encode(s)
		}
	}
	w.out = append(append(append(w.out, '"'), s...), '"')
	return nil
}

func (w *writer) indirect(p *plan, v reflect.Value, quoted bool) error {
	if w.pointers++; w.pointers > 4*maxDepth { // pointers alone can form a cycle
		return tooDeep(v)
	}
	elem, start := p.elem, len(w.out)
	if v.Kind() == reflect.Interface {
		elem = w.encoder.planOf(v.Elem().Type())
	}
	err := w.value(elem, v.Elem(), quoted)
	w.doubtful = w.doubtful || string(w.out[start:]) == "null" // which is read as nil
	w.pointers--
	return err
}

func (w *writer) composite(p *plan, v reflect.Value) (err error) {
	if w.depth++; w.depth > maxDepth {
		return tooDeep(v)
	}
	switch kind := v.Kind(); {
	case kind == reflect.Struct:
		err = w.object(p, v)
	case kind == reflect.Map:
		err = w.entries(p, v)
	case kind == reflect.Slice && v.IsNil():
		w.out = append(w.out, "null"...)
	case p.isBytes:
		w.out = append(base64.StdEncoding.AppendEncode(append(w.out, '"'), v.Bytes()), '"')
	default:
		err = w.elements(p, v)
	}
	w.depth--
	return err
}

func tooDeep(v reflect.Value) error {
	return &json.UnsupportedValueError{Value: v, Str: fmt.Sprintf("the %v is in a cycle, or nested over %d deep", v.Type(), maxDepth)}
}

func (w *writer) elements(p *plan, v reflect.Value) error {
	w.out = append(w.out, '[')
	for i := range v.Len() {
		if i > 0 {
			w.out = append(w.out, ',')
		}
		if err := w.value(p.elem, v.Index(i), false); err != nil {
			return at(fmt.Sprintf("[%d]", i), err)
		}
	}
	w.out = append(w.out, ']')
	return nil
}
