package validate

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/interceptor"
)

type (
	plain      interface{ Validate() error }
	contextual interface{ Validate(context.Context) error }
)

// hasMethod reports whether a message of type t can have a Validate method, with
// either receiver. One that cannot be called would be a check that never runs.
func hasMethod(t reflect.Type) (bool, error) {
	receiver := t
	if t.Kind() == reflect.Interface {
		return true, nil // each value says for itself
	} else if t.Kind() != reflect.Pointer {
		receiver = reflect.PointerTo(t)
	}
	_, named := receiver.MethodByName("Validate")
	if named && !validates(receiver) {
		return false, fmt.Errorf("the Validate method of %v cannot be called: make it Validate() error or Validate(context.Context) error", t)
	}
	if dropped := embeddedWithMethod(t, nil); !named && dropped != nil {
		return false, fmt.Errorf("%v embeds %v, whose Validate method Go does not promote, since another method or field has that name: "+
			"give %[1]v a Validate method that calls those of its parts", t, dropped)
	}
	return named, nil
}

// embeddedWithMethod returns a type that t embeds, at any depth, which has a Validate method, or else nil.
func embeddedWithMethod(t reflect.Type, path []reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || slices.Contains(path, t) {
		return nil
	}
	for field := range t.Fields() {
		if !field.Anonymous {
			continue
		}
		if validates(field.Type) || validates(reflect.PointerTo(field.Type)) {
			return field.Type
		}
		if deeper := embeddedWithMethod(field.Type, append(path, t)); deeper != nil {
			return deeper
		}
	}
	return nil
}

func validates(t reflect.Type) bool {
	return t.Implements(reflect.TypeFor[plain]()) || t.Implements(reflect.TypeFor[contextual]())
}

func ownMethod(ctx context.Context, call *interceptor.Invocation) error {
	if message, ok := interceptor.MessageAs[plain](call); ok {
		return message.Validate()
	}
	if message, ok := interceptor.MessageAs[contextual](call); ok {
		return message.Validate(ctx)
	}
	return nil
}
