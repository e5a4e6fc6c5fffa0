package nested

import (
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/internal/call/frame"
)

// Path returns the messages of the calls that lead to ctx, outermost first, such
// as "PlaceOrder > ReserveStock". A caller that dropped its context shows as "?".
// Outside a running call the path is empty.
func Path(ctx context.Context) string {
	if _, running := Depth(ctx); !running {
		return ""
	}
	var names []string
	below := -1 // the depth of the last call named; forks and dispatches repeat one
	for f := frame.Of(ctx); f != nil; f = frame.Of(f.Context) {
		if !f.KeepsDepth() && f.Depth() != below {
			names, below = append(names, nameOf(f)), f.Depth()
		}
		if f.Root() {
			break
		}
	}
	slices.Reverse(names)
	return strings.Join(names, " > ")
}

func nameOf(f *frame.Frame) string {
	if f.Site == nil {
		return "?"
	}
	t := f.Site.Handler.Message
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Name() == "" {
		return t.String()
	}
	return t.Name()
}
