package validate

import (
	"context"
	"fmt"
	"reflect"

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
	if named && !receiver.Implements(reflect.TypeFor[plain]()) && !receiver.Implements(reflect.TypeFor[contextual]()) {
		return false, fmt.Errorf("the Validate method of %v cannot be called: make it Validate() error or Validate(context.Context) error", t)
	}
	return named, nil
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
