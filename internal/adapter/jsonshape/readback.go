package jsonshape

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"time"
)

const matchingPair = "give each type that has a marshaler or an unmarshaler a matching pair of its own"

// readBack decodes data as its reader will, and compares the result with v.
func (e *Encoder) readBack(v reflect.Value, data []byte) (err error) {
	defer func() { // as when an unmarshaler is promoted from a pointer, which is still nil
		if cause := recover(); cause != nil {
			err = fmt.Errorf("decoding panics (%v): %s", cause, matchingPair)
		}
	}()
	back := reflect.New(v.Type())
	if err := json.Unmarshal(data, back.Interface()); err != nil {
		return fmt.Errorf("%w: %s", err, matchingPair)
	}
	return comparison{e, map[visit]bool{}}.values(v, back.Elem())
}

// comparison is reflect.DeepEqual, less the differences that JSON makes by its nature.
type comparison struct {
	encoder *Encoder
	seen    map[visit]bool // of the decoded value, in which an unmarshaler may have made cycles
}

func (c comparison) values(was, is reflect.Value) error {
	p := c.encoder.planOf(was.Type())
	switch kind := was.Kind(); {
	case p.isTime && was.CanInterface():
		return changedUnless(was.Interface().(time.Time).Equal(is.Interface().(time.Time)), p)
	case was.CanInterface() && (p.selfCoded || p.methods[marshalText].source == nil && p.methods.paired(p.Type, marshalText)):
		return byMethods(p, was, is)
	case p.isNumber && was.Len() == 0 && is.Len() > 0:
		return errors.New("an empty json.Number becomes 0: set it, or add omitempty")
	case kind == reflect.Pointer || kind == reflect.Interface:
		return c.indirect(p, was, is)
	case kind == reflect.Struct:
		for i := range was.NumField() {
			if err := c.values(was.Field(i), is.Field(i)); err != nil {
				return at("."+p.Field(i).Name, err)
			}
		}
		return nil
	case kind == reflect.Slice || kind == reflect.Array || kind == reflect.Map:
		if was.Len() != is.Len() || was.Len() == 0 || revisits(c.seen, is) {
			return changedUnless(was.Len() == is.Len(), p)
		}
		if kind == reflect.Map {
			return c.entries(p, was, is)
		}
		return c.elements(was, is)
	case kind == reflect.Func:
		return changedUnless(was.IsNil() == is.IsNil(), p)
	default:
		return changedUnless(was.Equal(is), p)
	}
}

func changedUnless(same bool, p *plan) error {
	if same {
		return nil
	}
	return fmt.Errorf("the %v changes: %s, and use omitzero only where IsZero holds for the zero value alone", p.Type, matchingPair)
}

// byMethods lets a type with a matching pair of methods say which values are equal.
func byMethods(p *plan, was, is reflect.Value) error {
	if reflect.DeepEqual(was.Interface(), is.Interface()) {
		return nil
	}
	k, _ := p.methods.writer()
	marshal := json.Marshal
	if !p.selfCoded {
		k, marshal = marshalText, func(v any) ([]byte, error) { return v.(encoding.TextMarshaler).MarshalText() }
	}
	for _, d := range p.hidden[k] {
		if d.losesData(was) {
			return d.err
		}
	}
	before, errBefore := marshal(addressOf(was))
	after, errAfter := marshal(addressOf(is))
	return changedUnless(errBefore == nil && errAfter == nil && bytes.Equal(before, after), p)
}

func (c comparison) indirect(p *plan, was, is reflect.Value) error {
	switch {
	case was.IsNil():
		return changedUnless(is.IsNil(), p)
	case is.IsNil():
		return fmt.Errorf("the %v becomes nil, as what it points to is written as null or not at all: make it nil, or use no pointer", p.Type)
	case was.Elem().Type() != is.Elem().Type():
		return fmt.Errorf("the %v becomes a %v: use a concrete type", was.Elem().Type(), is.Elem().Type())
	case revisits(c.seen, is):
		return nil
	}
	return c.values(was.Elem(), is.Elem())
}

func (c comparison) elements(was, is reflect.Value) error {
	for i := range was.Len() {
		if err := c.values(was.Index(i), is.Index(i)); err != nil {
			return at(fmt.Sprintf("[%d]", i), err)
		}
	}
	return nil
}

// entries pairs keys by their names in JSON, since equal ones need not be ==, as with times.
func (c comparison) entries(p *plan, was, is reflect.Value) error {
	if !was.CanInterface() { // a map in an unexported field, whose keys' methods are out of reach
		return changedUnless(false, p)
	}
	w := writer{encoder: c.encoder, progress: progress{stored: true}}
	before, errBefore := w.sortedEntries(p, was)
	after, errAfter := w.sortedEntries(p, is)
	if err := errors.Join(errBefore, errAfter); err != nil {
		return err
	}
	for i, e := range before {
		if c.values(e.key, after[i].key) != nil {
			return fmt.Errorf("the key %.64q of %v changes: use an integer or string with no UnmarshalText, or another type with both text methods", e.name, p.Type)
		}
		if err := c.values(e.value, after[i].value); err != nil {
			return at(fmt.Sprintf("[%.64q]", e.name), err)
		}
	}
	return nil
}
