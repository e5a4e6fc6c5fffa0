package jsonshape

import (
	"bytes"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"time"
	"unicode/utf8"
)

// marshaled writes v by its method k.
func (w *writer) marshaled(p *plan, k methodKind, v reflect.Value) error {
	if k == marshalText {
		text, err := w.marshaledText(p, v)
		if err != nil {
			return err
		}
		return w.text(text)
	}
	start := len(w.out)
	err := w.call(p, k, v, func(receiver any) error {
		if v.Kind() == reflect.Interface { // it holds a nil pointer, whose method is still to be called
			receiver = struct{ json.Marshaler }{receiver.(json.Marshaler)}
		}
		return w.standard.Encode(receiver)
	})
	switch written := w.out[start:]; {
	case err != nil:
		return err
	case w.stored && !utf8.Valid(written):
		return errNotUTF8
	case bytes.Contains(written, []byte(`\ufffd`)) && hasBadText(v, map[visit]bool{}):
		return w.badText() // the method called json.Marshal, which put that in its place
	}
	return nil
}

func (w *writer) marshaledText(p *plan, v reflect.Value) (string, error) {
	var text []byte
	err := w.call(p, marshalText, v, func(receiver any) (err error) {
		if text, err = receiver.(encoding.TextMarshaler).MarshalText(); err != nil {
			return fmt.Errorf("calling MarshalText of %v: %w", p.Type, err)
		}
		return nil
	})
	return string(text), err
}

// call passes marshal the receiver for the method k of v, unless that method would lose data.
func (w *writer) call(p *plan, k methodKind, v reflect.Value, marshal func(receiver any) error) (err error) {
	if !v.CanInterface() {
		return fmt.Errorf("the %v of an embedded, unexported %v cannot be called: give the field a name", k, p.Type)
	}
	m, inner := p.methods[k], v
	if m.source != nil {
		if err := w.checkDropped(p, p.hidden[k], v); err != nil {
			return err
		}
		inner, _ = (&field{StructField: reflect.StructField{Index: m.source}}).in(v)
		if kind := inner.Kind(); (kind == reflect.Pointer || kind == reflect.Interface) && inner.IsNil() {
			defer func() { // some methods do take a nil receiver
				if recover() != nil {
					err = fmt.Errorf("%v has its %v from an embedded %v, which is nil: give that field a name", p.Type, k, inner.Type())
				}
			}()
		} else {
			inner = reflect.Indirect(inner)
		}
	}
	if inner.Type() == reflect.TypeFor[time.Time]() && inner.CanInterface() {
		// RFC 3339 would drop the seconds of the offset and keep the clock, and so move the instant.
		t, _ := reflect.TypeAssert[time.Time](inner)
		if _, offset := t.Zone(); offset%60 != 0 {
			return marshal(t.UTC())
		}
	}
	return marshal(m.receiver(v))
}

// visit is a pointer, map or slice that a walk has been to.
type visit struct {
	reflect.Type
	address uintptr
	length  int
}

// revisits records v, and reports whether it was there already.
func revisits(seen map[visit]bool, v reflect.Value) bool {
	here := visit{Type: v.Type()}
	switch v.Kind() {
	case reflect.Pointer:
		here.address = v.Pointer()
	case reflect.Map, reflect.Slice:
		here.address, here.length = v.Pointer(), v.Len()
	default:
		return false
	}
	before := seen[here]
	seen[here] = true
	return before
}

// hasBadText reports whether there is a string anywhere in v that is not UTF-8.
func hasBadText(v reflect.Value, seen map[visit]bool) bool {
	if !v.IsValid() || revisits(seen, v) {
		return false
	}
	switch v.Kind() {
	case reflect.String:
		return !utf8.ValidString(v.String())
	case reflect.Pointer, reflect.Interface:
		return hasBadText(v.Elem(), seen)
	case reflect.Struct:
		for _, field := range v.Fields() {
			if hasBadText(field, seen) {
				return true
			}
		}
	case reflect.Slice, reflect.Array, reflect.Map:
		for key, elem := range v.Seq2() {
			if hasBadText(key, seen) || hasBadText(elem, seen) {
				return true
			}
		}
	}
	return false
}
