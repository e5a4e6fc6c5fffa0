package jsonshape

import (
	"encoding/json"
	"reflect"
	"slices"
	"time"
)

// plan is all that can be known of a type without a value. It does not change once made.
type plan struct {
	reflect.Type
	methods   methods
	key, elem *plan
	members   []member     // what is written of a struct
	dropped   []dropped    // what is not
	hidden    [2][]dropped // what a promoted marshaler leaves out, by methodKind

	isTime, isNumber, isBytes bool

	// selfCoded means that a matching pair of methods writes and reads the type.
	selfCoded bool
	// doubtful means that only decoding a value shows whether it comes back.
	doubtful bool
}

// member is a field that is written.
type member struct {
	field
	plan                        *plan
	label                       []byte // "name":
	omitEmpty, omitZero, quoted bool
	hasIsZero                   bool
}

// plans holds those that are being made, since a type may contain itself.
type plans map[reflect.Type]*plan

func (ps plans) of(t reflect.Type) *plan {
	if p := ps[t]; p != nil {
		return p
	}
	p := &plan{Type: t, methods: methodsOf(t), isTime: t == reflect.TypeFor[time.Time](), isNumber: t == reflect.TypeFor[json.Number]()}
	ps[t] = p
	writer, _ := p.methods.writer()
	reader, _ := p.methods.reader()
	// The decoder looks for methods only on a type that has a name.
	p.selfCoded = reader == writer.inverse() && p.methods.paired(t, writer) && t.Name() != ""
	p.doubtful = p.methods.any() && !p.selfCoded
	if p.selfCoded && p.methods[writer].source == nil && p.methods[marshalText].source == nil {
		return p // its insides are its own business
	}
	switch t.Kind() {
	case reflect.Struct:
		ps.addFields(p)
	case reflect.Map:
		p.key, p.elem = ps.of(t.Key()), ps.of(t.Elem())
	case reflect.Array:
		p.elem = ps.of(t.Elem())
	case reflect.Slice:
		p.elem = ps.of(t.Elem())
		_, marshals := p.elem.methods.writer()
		p.isBytes = p.elem.Kind() == reflect.Uint8 && !marshals
	case reflect.Pointer:
		p.elem = ps.of(t.Elem())
		p.doubtful = t.Name() != "" && p.elem.methods.any() // the decoder misses them behind a named pointer
	case reflect.Interface:
		p.doubtful = true
	}
	return p
}

func (ps plans) addFields(p *plan) {
	for _, k := range []methodKind{marshalJSON, marshalText} {
		if source := p.methods[k].source; source != nil {
			p.hidden[k] = droppedByPromotion(p.Type, k, source)
		}
	}
	if p.selfCoded {
		return
	}
	written := writtenFields(p.Type)
	p.dropped = droppedFromObject(p.Type, written)
	for _, f := range written {
		label, _ := json.Marshal(f.name) // a string always encodes
		m := member{
			field: f, plan: ps.of(f.Type), label: append(label, ':'),
			omitEmpty: slices.Contains(f.options, "omitempty"),
			omitZero:  slices.Contains(f.options, "omitzero"),
			quoted:    slices.Contains(f.options, "string") && isScalar(pointee(f.Type).Kind()),
			hasIsZero: f.Type.Implements(reflect.TypeFor[zeroer]()) || reflect.PointerTo(f.Type).Implements(reflect.TypeFor[zeroer]()),
		}
		// A marshaler ignores the option "string", and the decoder does not.
		p.doubtful = p.doubtful || m.quoted && ps.of(pointee(f.Type)).methods.any()
		p.members = append(p.members, m)
	}
	for _, f := range allFields(outermost(p.Type)) {
		if f.flattened && f.Type.Kind() == reflect.Pointer && !p.alwaysRestores(f) {
			p.doubtful = true
		}
	}
}

// alwaysRestores reports whether the decoder is sure to allocate an embedded pointer,
// which it does when it meets a field behind it.
func (p *plan) alwaysRestores(embedded field) bool {
	return embedded.IsExported() && slices.ContainsFunc(p.members, func(m member) bool {
		return slices.Equal(m.Index[:len(m.Index)-1], embedded.Index) && !m.omitEmpty && !m.omitZero
	})
}

// marshalerFor returns the method that writes a value, if one does. Unlike encoding/json,
// it takes one with a pointer receiver even where the value has no address. The exception
// is a stored type that lacks the inverse: its plain form is what can be read back.
func (p *plan) marshalerFor(addressable, stored bool) (methodKind, bool) {
	for k := marshalJSON; k <= marshalText; k++ {
		if m := &p.methods[k]; m.exists && (m.onValue || addressable || !stored || p.methods[k.inverse()].exists) {
			return k, true
		}
	}
	return 0, false
}

type zeroer interface{ IsZero() bool }

func isScalar(k reflect.Kind) bool {
	return k == reflect.Bool || k == reflect.String || k == reflect.Float32 || k == reflect.Float64 || isInteger(k)
}

func isInteger(k reflect.Kind) bool { return reflect.Int <= k && k <= reflect.Uintptr }
