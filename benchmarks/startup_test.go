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

// spread provides the constructors in that many modules of equal size.
func spread(provide func(...any) fx.Option, constructors []any, modules int) fx.Option {
	if modules == 1 {
		return provide(constructors...)
	}
	var options []fx.Option
	for part := range slices.Chunk(constructors, len(constructors)/modules) {
		options = append(options, fx.Module("part", provide(part...)))
	}
	return fx.Options(options...)
}

func BenchmarkStartup(b *testing.B) {
	all := twoThousand()
	for _, n := range []int{200, 2000} {
		common := fx.Options(fx.Supply(&store{}), fx.Invoke(consumer(all.plain[:n])), fx.NopLogger)
		for _, modules := range []int{1, 10} {
			name := fmt.Sprintf("handlers=%d/modules=%d/via=", n, modules)
			b.Run(name+"fx", func(b *testing.B) {
				for b.Loop() {
					require.NoError(b, fx.New(spread(fx.Provide, all.plain[:n], modules), common).Err())
				}
			})
			b.Run(name+"fxweave", func(b *testing.B) {
				for b.Loop() {
					app := fx.New(fxweave.Module, spread(fxweave.Provide, all.woven[:n], modules), passThroughs(10), common)
					require.NoError(b, app.Err())
				}
			})
		}
	}
}
