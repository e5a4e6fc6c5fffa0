package fxweave

import (
	"errors"
	"fmt"
	"reflect"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave/internal/wiring/value"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Need: to see the constructor inside an fx.Annotate, and to have errors name it.
//
// Relies on: fx.Annotate returns a struct of an unexported type with three exported members.
// The field Target is the constructor, the method Build applies the annotations, and the field
// FuncPtr is the place that dig's errors name. For a bad annotation it returns another struct,
// a pointer to which is an error.
//
// Pinned by: TestFxAnnotateShowsTargetAndBuild, TestFxAnnotateReportsFuncPtr.

func isAnnotate(arg any) bool {
	t, annotate := reflect.TypeOf(arg), reflect.TypeOf(fx.Annotate(nil))
	return t == annotate || t != nil && t.PkgPath() == annotate.PkgPath() && reflect.PointerTo(t).Implements(reflect.TypeFor[error]())
}

// copyOf returns a pointer to a copy of the struct that fx.Annotate returned.
func copyOf(annotate any) reflect.Value {
	p := reflect.New(reflect.TypeOf(annotate))
	p.Elem().Set(reflect.ValueOf(annotate))
	return p
}

func openAnnotate(annotate any) (wire.Annotated, error) {
	type builder interface{ Build() (any, error) }
	p := copyOf(annotate)
	if err, failed := p.Interface().(error); failed {
		return wire.Annotated{}, err
	}
	field := p.Elem().FieldByName("Target")
	if _, ok := p.Interface().(builder); !ok || !field.IsValid() {
		return wire.Annotated{}, errors.New("fxweave cannot read it in this version of Fx: use an fx.In struct, or fx.Provide for a plain constructor")
	}
	target := field.Interface()
	if value.IsNil(target) {
		return wire.Annotated{}, errors.New("its constructor is nil")
	}
	build := func() (any, error) { return copyOf(annotate).Interface().(builder).Build() }
	built, err := build()
	if err != nil {
		return wire.Annotated{}, fmt.Errorf("%v: %w", annotate, err)
	}
	// A built function keeps the arguments of its hooks in a dig container of its own. One
	// option may serve many applications at once, so each call builds a new function.
	buildAndCall := reflect.MakeFunc(reflect.TypeOf(built), func(args []reflect.Value) []reflect.Value {
		fresh, _ := build() // it has succeeded once
		return reflect.ValueOf(fresh).Call(args)
	})
	return wire.Annotated{Original: annotate, Target: target, Built: buildAndCall.Interface()}, nil
}

// atOrigin returns p for fx.Provide, such that dig's errors name p.Origin and not reflect.makeFuncStub.
func atOrigin(p wire.Provider) any {
	annotate := copyOf(fx.Annotate(p.Func, fx.ResultTags(fmt.Sprintf("name:%q", p.Name)))).Elem()
	if pc := annotate.FieldByName("FuncPtr"); pc.Kind() == reflect.Uintptr {
		pc.SetUint(uint64(p.Origin))
	}
	return annotate.Interface()
}
