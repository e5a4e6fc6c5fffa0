package validate

import (
	"cmp"
	"reflect"
	"strings"
)

// clientName restates a path of Go names in t, such as "Order.Lines[2].SKU", as "lines[2].sku".
// It reports false if the path is not in t, or leads through a field that no client can set.
func clientName(t reflect.Type, path string) (string, bool) {
	t = indirect(t)
	if t.Name() != "" {
		var ok bool
		if path, ok = strings.CutPrefix(path, t.Name()+"."); !ok {
			return "", false
		}
	}
	var name strings.Builder
	for path != "" && t.Kind() == reflect.Struct {
		end := strings.IndexAny(path+".", ".[")
		field, found := t.FieldByName(path[:end])
		own, visible := fieldName(field)
		if !found || !visible {
			return "", false
		}
		if own != "" && name.Len() > 0 {
			name.WriteByte('.')
		}
		name.WriteString(own)
		t, path = indirect(field.Type), path[end:]
		for isCollection(t) && strings.HasPrefix(path, "[") {
			t = indirect(t.Elem())
			end := indexEnd(path, t)
			name.WriteString(path[:end])
			path = path[end:]
		}
		path = strings.TrimPrefix(path, ".")
	}
	return name.String(), name.Len() > 0 // below an interface the names are unknown, so it stands for its fields
}

// fieldName returns "" for an embedded struct whose fields JSON promotes.
func fieldName(field reflect.StructField) (name string, visible bool) {
	for _, source := range [...]string{"path", "query", "header"} {
		if name, _, _ := strings.Cut(field.Tag.Get(source), ","); name != "" && name != "-" {
			return name, true
		}
	}
	tag := field.Tag.Get("json")
	name, _, _ = strings.Cut(tag, ",")
	if field.Anonymous && indirect(field.Type).Kind() == reflect.Struct {
		return name, tag != "-"
	}
	return cmp.Or(name, field.Name), tag != "-" && field.IsExported()
}

// indexEnd returns the length of the "[key]" that path begins with. A map's key may hold any character.
func indexEnd(path string, element reflect.Type) int {
	next := "]."
	if isCollection(element) {
		next = "]["
	} else if element.Kind() != reflect.Struct && element.Kind() != reflect.Interface {
		return len(path)
	}
	if n := strings.Index(path, next); n >= 0 {
		return n + 1
	}
	return len(path)
}

func isCollection(t reflect.Type) bool {
	return t.Kind() == reflect.Slice || t.Kind() == reflect.Array || t.Kind() == reflect.Map
}

func indirect(t reflect.Type) reflect.Type {
	for depth := 0; t.Kind() == reflect.Pointer && depth < maxDepth; depth++ {
		t = t.Elem()
	}
	return t
}
