package proxy

import (
	"reflect"
	"slices"
)

// The structs that the kind tags embed. Their one method is unexported, so a
// tag adds nothing to the API of a handler.
type (
	CommandTag[C any]          struct{}
	ResultCommandTag[C, R any] struct{}
	QueryTag[Q, R any]         struct{}
	EventTag[E any]            struct{}
	StreamTag[Q, T any]        struct{}
)

func (CommandTag[C]) bind() Binding          { return Command[C]() }
func (ResultCommandTag[C, R]) bind() Binding { return ResultCommand[C, R]() }
func (QueryTag[Q, R]) bind() Binding         { return Query[Q, R]() }
func (EventTag[E]) bind() Binding            { return Event[E]() }
func (StreamTag[Q, T]) bind() Binding        { return Stream[Q, T]() }

type tag interface{ bind() Binding }

// TagsOf returns one binding for each distinct kind tag that t embeds. It reads
// the fields, because Go promotes no method from two tags that clash.
func TagsOf(t reflect.Type) []Binding {
	var (
		found   []Binding
		seen    []reflect.Type
		pkgPath = reflect.TypeFor[Binding]().PkgPath()
		walk    func(reflect.Type)
	)
	walk = func(t reflect.Type) {
		if t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		if t.Kind() != reflect.Struct || slices.Contains(seen, t) {
			return
		}
		seen = append(seen, t)
		if t.PkgPath() == pkgPath {
			if tag, ok := reflect.Zero(t).Interface().(tag); ok {
				found = append(found, tag.bind())
			}
			return
		}
		for i := range t.NumField() {
			if field := t.Field(i); field.Anonymous {
				walk(field.Type)
			}
		}
	}
	walk(t)
	return found
}
