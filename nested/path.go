package nested

import (
	"context"
	"reflect"
	"slices"
	"strings"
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
	for f := frameOf(ctx); f != nil; f = frameOf(f.Context) {
		if !f.relay && f.Depth() != below {
			names, below = append(names, f.name()), f.Depth()
		}
		if f.root {
			break
		}
	}
	slices.Reverse(names)
	return strings.Join(names, " > ")
}

func (f *Frame) name() string {
	if f.handler == nil {
		return "?"
	}
	t := f.handler.Message
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Name() == "" {
		return t.String()
	}
	return t.Name()
}
