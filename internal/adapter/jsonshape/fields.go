package jsonshape

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"unicode"
)

// field is a field of a struct, or of a struct that it embeds.
type field struct {
	reflect.StructField        // Index leads from the outer struct
	path                string // as in Go, such as Buyer.ID
	name                string // in JSON, or "" if the field is unexported or ignored
	tagged              bool   // the name is from a tag
	options             []string
	flattened           bool // an embedded struct, whose fields count as those of the outer one
}

// fieldsIn returns the direct fields of parent, which is a struct or a pointer to one.
func fieldsIn(parent field) (fields []field) {
	for sf := range pointee(parent.Type).Fields() {
		f := field{StructField: sf, path: strings.TrimPrefix(parent.path+"."+sf.Name, ".")}
		f.Index = slices.Concat(parent.Index, sf.Index)
		tag := sf.Tag.Get("json")
		embedsStruct := sf.Anonymous && pointee(sf.Type).Kind() == reflect.Struct
		if tag != "-" && (sf.IsExported() || embedsStruct) {
			parts := strings.Split(tag, ",")
			f.name, f.options = sf.Name, parts[1:]
			if f.tagged = isValidName(parts[0]); f.tagged {
				f.name = parts[0]
			}
			f.flattened = embedsStruct && !f.tagged
		}
		fields = append(fields, f)
	}
	return fields
}

func outermost(t reflect.Type) field { return field{StructField: reflect.StructField{Type: t}} }

func isValidName(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("!#$%&()*+-./:;<=>?@[]^_{|}~ ", r)
	})
}

// writtenFields returns the fields of t that encoding/json writes and reads, in its order.
// Like that package, it goes level by level and enters each embedded type once.
func writtenFields(t reflect.Type) (written []field) {
	rivals := map[string][]field{}
	entered := map[reflect.Type]bool{}
	for level := []field{outermost(t)}; len(level) > 0; {
		times := map[reflect.Type]int{}
		for _, parent := range level {
			times[pointee(parent.Type)]++
		}
		var next []field
		for _, parent := range level {
			embedded := pointee(parent.Type)
			if entered[embedded] {
				continue
			}
			entered[embedded] = true
			for _, f := range fieldsIn(parent) {
				if f.flattened {
					next = append(next, f)
				} else if f.name != "" {
					rivals[f.name] = append(rivals[f.name], slices.Repeat([]field{f}, times[embedded])...)
				}
			}
		}
		level = next
	}
	for _, fields := range rivals {
		slices.SortFunc(fields, byPrecedence)
		if len(fields) == 1 || byPrecedence(fields[0], fields[1]) < 0 {
			written = append(written, fields[0])
		}
	}
	slices.SortFunc(written, func(a, b field) int { return slices.Compare(a.Index, b.Index) })
	return written
}

// byPrecedence puts first the field that gets a name: the shallowest, and then the tagged.
func byPrecedence(a, b field) int {
	switch {
	case len(a.Index) != len(b.Index) || a.tagged == b.tagged:
		return cmp.Compare(len(a.Index), len(b.Index))
	case a.tagged:
		return -1
	}
	return 1
}

// allFields returns every field under parent, each embedded struct before its own fields.
// A struct that embeds itself is listed there as one field.
func allFields(parent field, within ...reflect.Type) (fields []field) {
	within = append(within, pointee(parent.Type))
	for _, f := range fieldsIn(parent) {
		f.flattened = f.flattened && !slices.Contains(within, pointee(f.Type))
		if fields = append(fields, f); f.flattened {
			fields = append(fields, allFields(f, within...)...)
		}
	}
	return fields
}

// in returns the field's value, unless it is behind a nil embedded pointer.
func (f *field) in(v reflect.Value) (reflect.Value, bool) {
	for _, i := range f.Index {
		if v.Kind() == reflect.Pointer {
			if v.IsNil() {
				return v, false
			}
			v = v.Elem()
		}
		v = v.Field(i)
	}
	return v, true
}

// startsWith reports whether index leads to the field at prefix, or into it.
func startsWith(index, prefix []int) bool {
	return len(index) >= len(prefix) && slices.Equal(index[:len(prefix)], prefix)
}
