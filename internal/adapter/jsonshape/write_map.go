package jsonshape

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

func (w *writer) entries(p *plan, v reflect.Value) error {
	if kind := p.key.Kind(); kind != reflect.String && !isInteger(kind) && !p.key.methods[marshalText].exists && !marshalText.implementedBy(p.key.Type) {
		return fmt.Errorf("%w: use keys that are strings or integers, or have MarshalText", &json.UnsupportedTypeError{Type: p.Type})
	}
	if v.IsNil() {
		w.out = append(w.out, "null"...)
		return nil
	}
	w.doubtful = w.doubtful || !p.key.isSafeKey()
	entries, err := w.sortedEntries(p, v)
	if err != nil {
		return err
	}
	w.out = append(w.out, '{')
	for i, e := range entries {
		if i > 0 {
			if e.name == entries[i-1].name {
				return fmt.Errorf("two keys of %v are both written as %.64q: make their MarshalText tell them apart", p.Type, e.name)
			}
			w.out = append(w.out, ',')
		}
		if err := w.text(e.name); err != nil {
			return fmt.Errorf("a key of %v: %w", p.Type, err)
		}
		w.out = append(w.out, ':')
		if err := w.value(p.elem, e.value, false); err != nil {
			return at(fmt.Sprintf("[%.64q]", e.name), err)
		}
	}
	w.out = append(w.out, '}')
	return nil
}

// isSafeKey reports whether a key is sure to be read as it was written. The decoder uses
// UnmarshalText even on a string, and UnmarshalJSON in its place if there are both.
func (p *plan) isSafeKey() bool {
	if !p.methods.any() {
		return p.Kind() == reflect.String || isInteger(p.Kind())
	}
	return p.isTime || p.selfCoded && p.Kind() != reflect.String && !p.methods[unmarshalJSON].exists
}

type entry struct {
	name       string
	key, value reflect.Value
}

func (w *writer) sortedEntries(p *plan, v reflect.Value) ([]entry, error) {
	entries := make([]entry, 0, v.Len())
	for iter := v.MapRange(); iter.Next(); {
		key := iter.Key()
		name, err := w.keyName(p.key, key)
		if err != nil {
			return nil, fmt.Errorf("a key of %v: %w", p.Type, err)
		}
		entries = append(entries, entry{name, key, iter.Value()})
	}
	slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(a.name, b.name) })
	return entries, nil
}

// keyName follows encoding/json, which takes a string as it is, whatever its methods.
func (w *writer) keyName(p *plan, key reflect.Value) (string, error) {
	switch kind, m := key.Kind(), p.methods[marshalText]; {
	case kind == reflect.String:
		return key.String(), nil
	case (kind == reflect.Pointer || kind == reflect.Interface) && key.IsNil():
		return "", nil
	case kind == reflect.Pointer:
		return w.marshaledText(p.elem, key.Elem())
	case !isInteger(kind), m.onValue, m.exists && (!w.stored || p.methods[unmarshalText].exists):
		return w.marshaledText(p, key)
	case key.CanInt():
		return strconv.FormatInt(key.Int(), 10), nil
	default:
		return strconv.FormatUint(key.Uint(), 10), nil
	}
}
