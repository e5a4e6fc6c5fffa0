//go:build startup

package benchmarks

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
)

// consumer returns a function that takes every handler, so that plain Fx
// constructs them all, as fxweave does. Both applications invoke it.
func consumer(plain []any) any {
	fields := []reflect.StructField{{Name: "In", Type: reflect.TypeFor[fx.In](), Anonymous: true}}
	for n, constructor := range plain {
		fields = append(fields, reflect.StructField{Name: fmt.Sprint("H", n), Type: reflect.TypeOf(constructor).Out(0)})
	}
	t := reflect.FuncOf([]reflect.Type{reflect.StructOf(fields)}, nil, false)
	return reflect.MakeFunc(t, func([]reflect.Value) []reflect.Value { return nil }).Interface()
}

// modules provides the constructors in modules of 20, each with the given options.
func modules(provide func(...any) fx.Option, constructors []any, each ...fx.Option) fx.Option {
	var options []fx.Option
	for part := range slices.Chunk(constructors, 20) {
		options = append(options, fx.Module("part", provide(part...), fx.Options(each...)))
	}
	return fx.Options(options...)
}

// BenchmarkStartup runs fx.New with and without an invoke in each module. dig checks the
// whole graph for cycles in each module that has one, and fxweave.Provide always adds one.
func BenchmarkStartup(b *testing.B) {
	all := twoThousand()
	for _, n := range []int{200, 2000} {
		common := fx.Options(fx.Supply(dependencies()...), fx.Invoke(consumer(all.plain[:n])), fx.NopLogger)
		for _, invoke := range []bool{false, true} {
			var each []fx.Option
			if invoke {
				each = append(each, fx.Invoke(func(*store[[0]int]) {}))
			}
			name := fmt.Sprintf("handlers=%d/invoke=%t/via=", n, invoke)
			b.Run(name+"fx", func(b *testing.B) {
				for b.Loop() {
					require.NoError(b, fx.New(modules(fx.Provide, all.plain[:n], each...), common).Err())
				}
			})
			b.Run(name+"fxweave", func(b *testing.B) {
				for b.Loop() {
					app := fx.New(fxweave.Module, modules(fxweave.Provide, all.woven[:n], each...), passThroughs(10), common)
					require.NoError(b, app.Err())
				}
			})
		}
	}
}
