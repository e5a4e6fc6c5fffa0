package validate

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/interceptor"
)

type valueCheck func(context.Context, reflect.Value) error

// argumentChecks returns a check for each field of a facade's message that has something to check, and
// whether any may have a Validate method.
func (v *validator) argumentChecks(message reflect.Type) (checks []check, own bool, _ error) {
	for field := range message.Fields() {
		checkValue, hasOwn, err := v.valueCheck(field.Type, true)
		if err != nil {
			return nil, false, err
		}
		if own = own || hasOwn; checkValue == nil || !field.IsExported() {
			continue
		}
		checks = append(checks, func(ctx context.Context, call *interceptor.Invocation) error {
			if err := checkValue(ctx, reflect.ValueOf(call.Message()).Field(field.Index[0])); err != nil {
				return fmt.Errorf("argument %s: %w", field.Name, err)
			}
			return nil
		})
	}
	return checks, own, nil
}

// valueCheck returns nil if a value of type t has nothing to check.
func (v *validator) valueCheck(t reflect.Type, elements bool) (_ valueCheck, own bool, err error) {
	if own, err = hasMethod(t); err != nil {
		return nil, false, err
	}
	if t.Kind() == reflect.Interface { // each value says for itself, but only one with the method is bound to refuse
		_, own = t.MethodByName("Validate")
		return v.checkValue, own, nil
	}
	var each valueCheck
	eachOwn := false
	if elements && (t.Kind() == reflect.Slice || t.Kind() == reflect.Array) {
		if each, eachOwn, err = v.valueCheck(t.Elem(), false); err != nil {
			return nil, false, err
		}
	}
	if each == nil && !own && (len(v.structs) == 0 || !hasExportedFields(t)) {
		return nil, false, nil
	}
	return func(ctx context.Context, value reflect.Value) error {
		for n := 0; each != nil && n < value.Len(); n++ {
			if err := each(ctx, value.Index(n)); err != nil {
				return fmt.Errorf("element %d: %w", n, err)
			}
		}
		return v.checkValue(ctx, value)
	}, own || eachOwn, nil
}

func (v *validator) checkValue(ctx context.Context, value reflect.Value) error {
	if value.Kind() == reflect.Interface {
		value = value.Elem()
	}
	if !value.IsValid() || value.Kind() == reflect.Pointer && value.IsNil() {
		return nil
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

// hasExportedFields keeps structs such as time.Time from the struct validator, which may refuse them.
func hasExportedFields(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.Kind() == reflect.Struct && slices.ContainsFunc(reflect.VisibleFields(t), reflect.StructField.IsExported)
}
