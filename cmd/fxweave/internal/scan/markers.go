package scan

import (
	"go/types"
	"iter"
	"slices"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/generate"
	"github.com/fxweave/fxweave/cmd/fxweave/internal/markers"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/builtin"
)

// markerOf names a marker that t, or a type that it embeds, is or has: a built-in one, or one that the
// program looks for. It returns "" if there is none.
func (s *scanner) markerOf(t types.Type) string {
	for part := range partsOf(t) {
		for f := range methodsOf(part) {
			if markers.Is(f) || isDemanded(f) {
				return f.Name()
			}
		}
		for _, marker := range s.uses.markers {
			if iface, ok := marker.Underlying().(*types.Interface); ok && !hasTypeParam(marker) && types.Implements(types.NewPointer(part), iface) || types.Identical(pointee(marker), part) {
				return short(marker)
			}
		}
	}
	return ""
}

// namesake returns a method of an implementation that has the name of a marker by chance, and that start-up
// would refuse. One whose package imports fxweave is meant as a marker. So may a Requirements method be, and
// then to leave its service unwoven would be to leave it unguarded.
func (s *scanner) namesake(implementations []*types.Named) *types.Func {
	for _, t := range implementations {
		for f := range methodsOf(t) {
			switch {
			case !isDemanded(f), slices.ContainsFunc(f.Pkg().Imports(), generate.IsLibrary):
			case f.Name() == "Requirements" && f.Signature().Params().Len() == 0:
			case !markers.Is(f), f.Name() == "QueueName" && !s.uses.queue:
				return f
			}
		}
	}
	return nil
}

// isDemanded reports whether start-up takes f for a marker by its name alone.
func isDemanded(f *types.Func) bool {
	return builtin.StandsFor(&handler.Description{Kind: handler.KindCommand}, f.Name()) != nil
}

func methodsOf(t types.Type) iter.Seq[*types.Func] {
	return func(yield func(*types.Func) bool) {
		for selection := range types.NewMethodSet(types.NewPointer(t)).Methods() {
			if !yield(selection.Obj().(*types.Func)) {
				return
			}
		}
	}
}

// partsOf yields t, and the types that it embeds at any depth.
func partsOf(t types.Type) iter.Seq[types.Type] {
	parts := []types.Type{t}
	for n := 0; n < len(parts); n++ {
		fields, ok := parts[n].Underlying().(*types.Struct)
		for k := 0; ok && k < fields.NumFields(); k++ {
			if part := pointee(types.Unalias(fields.Field(k).Type())); fields.Field(k).Embedded() && !slices.Contains(parts, part) {
				parts = append(parts, part)
			}
		}
	}
	return slices.Values(parts)
}
