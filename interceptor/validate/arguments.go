package validate

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/interceptor"
)

// argumentChecks returns a check for each field of a facade's message that has something to check, and
// whether any may have a Validate method.
func (v *validator) argumentChecks(message reflect.Type) (checks []check, own bool, _ error) {
	if message.Kind() != reflect.Struct { // a facade written by hand, whose message is its one argument
		return nil, false, nil
	}
	for field := range message.Fields() {
		needed, hasOwn, err := v.needsCheck(field.Type, nil)
		if err != nil {
			return nil, false, err
		}
		if own = own || hasOwn; !needed || !field.IsExported() {
			continue
		}
		checks = append(checks, func(ctx context.Context, call *interceptor.Invocation) error {
			if err := v.checkValue(ctx, reflect.ValueOf(call.Message()).Field(field.Index[0]), 0); err != nil {
				return fmt.Errorf("argument %s: %w", field.Name, err)
			}
			return nil
		})
	}
	return checks, own, nil
}

// needsCheck reports whether a value of type t or its elements may have something to check.
func (v *validator) needsCheck(t reflect.Type, path []reflect.Type) (needed, own bool, err error) {
	if own, err = hasMethod(t); err != nil || slices.Contains(path, t) {
		return false, false, err
	}
	switch t.Kind() {
	case reflect.Interface: // each value says for itself, but only one with the method is bound to refuse
		_, own = t.MethodByName("Validate")
		return true, own, nil
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		elementNeeds, elementOwn, err := v.needsCheck(t.Elem(), append(path, t))
		return own || elementNeeds, own || elementOwn, err
	default:
		return own || len(v.structs) > 0 && hasExportedFields(t), own, nil
	}
}

// maxDepth ends the walk through a collection that holds itself.
const maxDepth = 100

func (v *validator) checkValue(ctx context.Context, value reflect.Value, depth int) error {
	if value.Kind() == reflect.Interface {
		value = value.Elem()
	}
	switch {
	case !value.IsValid() || value.Kind() == reflect.Pointer && value.IsNil():
		return nil
	case depth > maxDepth:
		return fmt.Errorf("it is nested over %d deep", maxDepth)
	case value.Kind() == reflect.Pointer && (value.Elem().Kind() == reflect.Pointer || value.Elem().Kind() == reflect.Interface):
		return v.checkValue(ctx, value.Elem(), depth+1)
	}
	if err := v.checkElements(ctx, reflect.Indirect(value), depth+1); err != nil {
		return err
	}
	if len(v.structs) > 0 && hasExportedFields(value.Type()) {
		for _, fn := range v.structs {
			if err := fn(ctx, value.Interface()); err != nil {
				return err
			}
		}
	}
	if value.Kind() != reflect.Pointer { // the method may have a pointer receiver
		pointer := reflect.New(value.Type())
		pointer.Elem().Set(value)
		value = pointer
	}
	switch own := value.Interface().(type) {
	case plain:
		return own.Validate()
	case contextual:
		return own.Validate(ctx)
	}
	return nil
}

func (v *validator) checkElements(ctx context.Context, value reflect.Value, depth int) error {
	if kind := value.Kind(); kind != reflect.Slice && kind != reflect.Array && kind != reflect.Map {
		return nil
	}
	if needed, _, err := v.needsCheck(value.Type().Elem(), nil); !needed || err != nil {
		return err
	}
	for key, element := range value.Seq2() {
		if err := v.checkValue(ctx, element, depth); err != nil {
			return fmt.Errorf("element %#v: %w", key, err)
		}
	}
	return nil
}

// hasExportedFields keeps structs such as time.Time from the struct validator, which may refuse them.
func hasExportedFields(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.Kind() == reflect.Struct && slices.ContainsFunc(reflect.VisibleFields(t), reflect.StructField.IsExported)
}
