package jsonshape

import (
	"fmt"
	"reflect"
	"slices"
)

// dropped is a field that JSON leaves out. Nothing is lost while it is empty.
type dropped struct {
	field
	intent intent
	err    error
}

// intent is whether the author of a type meant a field to be left out.
type intent int

const (
	accident intent = iota
	unclear
	deliberate
)

// droppedFromObject returns what is missing when t is written field by field.
func droppedFromObject(t reflect.Type, written []field) (all []dropped) {
	for _, f := range allFields(outermost(t)) {
		n := slices.IndexFunc(written, func(w field) bool { return w.name == f.name })
		if f.flattened || f.Type.Size() == 0 || n >= 0 && slices.Equal(written[n].Index, f.Index) {
			continue
		}
		var why string
		intent := accident
		switch {
		case f.name == "" && f.Tag.Get("json") != "-" && inMarshaler(t, f):
			why = "it is part of an embedded type whose marshaler is not used: give the embedded field a name"
		case f.name == "":
			why, intent = "it is unexported or ignored: export it, or give the type MarshalJSON and UnmarshalJSON", deliberate
		case n < 0:
			why = fmt.Sprintf("it shares the name %q with another field: give each a name of its own in a json tag", f.name)
		default:
			why = fmt.Sprintf("%s takes its name %q: give each a name of its own in a json tag", written[n].path, f.name)
			// An outer field is the usual way to hide or reformat an embedded one for a client.
			if len(written[n].Index) < len(f.Index) {
				if intent = unclear; written[n].Tag.Get("json") != "" {
					intent = deliberate
				}
			}
		}
		all = append(all, dropped{f, intent, fmt.Errorf("the field %s of %v is left out, as %s", f.path, t, why)})
	}
	return all
}

// inMarshaler reports whether f belongs to an embedded type that has a marshaler. That
// method is not promoted if another embedded type has it too.
func inMarshaler(t reflect.Type, f field) bool {
	for _, i := range f.Index[:len(f.Index)-1] {
		t = pointee(t.Field(i).Type)
		if p := reflect.PointerTo(t); marshalJSON.implementedBy(p) || marshalText.implementedBy(p) {
			return true
		}
	}
	return false
}

// droppedByPromotion returns the neighbours of the embedded field at source, whose
// marshaler k writes that field alone.
func droppedByPromotion(t reflect.Type, k methodKind, source []int) (all []dropped) {
	var neighbours []field
	embedded := outermost(t)
	for _, i := range source {
		fields := fieldsIn(embedded)
		embedded = fields[i]
		for _, f := range slices.Delete(fields, i, i+1) {
			if neighbours = append(neighbours, f); f.flattened {
				neighbours = append(neighbours, allFields(f, t)...)
			}
		}
	}
	for _, f := range neighbours {
		if f.flattened || f.Type.Size() == 0 {
			continue
		}
		intent := accident
		if f.name == "" && (f.Tag.Get("json") == "-" || !inMarshaler(t, f) || startsWith(source, f.Index[:len(f.Index)-1])) {
			intent = deliberate
		}
		all = append(all, dropped{f, intent, fmt.Errorf(
			"the field %s of %v is left out, as the %v of the embedded %v writes the whole value: give the embedded field a name, or declare %v and %v on the outer type",
			f.path, t, k, embedded.Type, k, k.inverse())})
	}
	return all
}

// losesData reports whether the field holds anything in the struct v.
func (d *dropped) losesData(v reflect.Value) bool {
	v, reached := d.in(v)
	return reached && !isBlank(v)
}

// isBlank is IsZero, except that an empty slice or map is as good as nil.
func isBlank(v reflect.Value) bool {
	if v.IsZero() {
		return true
	}
	switch v.Kind() {
	case reflect.Slice, reflect.Map:
		return v.Len() == 0
	case reflect.Array:
		for _, elem := range v.Seq2() {
			if !isBlank(elem) {
				return false
			}
		}
		return true
	case reflect.Struct:
		for _, field := range v.Fields() {
			if !isBlank(field) {
				return false
			}
		}
		return true
	}
	return false
}
