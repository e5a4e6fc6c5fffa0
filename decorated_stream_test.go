package fxweave_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/facade"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/tags"
)

// tolerantList is a decorator that does its work before anybody ranges, and goes on after an error.
type tolerantList struct {
	inner handler.Stream[List, string]
	j     *journal
}

func (d tolerantList) Handle(ctx context.Context, m List) iter.Seq2[string, error] {
	d.j.add("opened")
	return func(yield func(string, error) bool) {
		if yield("partial", errors.New("skipped")) {
			d.inner.Handle(ctx, m)(yield)
		}
	}
}

func TestDecoratedStreamIsPassedOnAsItIs(t *testing.T) {
	type open = func(context.Context, List) iter.Seq2[string, error]
	var (
		j    journal
		b    *bus.Bus
		view handler.Stream[List, string]
	)
	newUser := func(list handler.Stream[List, string]) tags.CommandFunc[Reserve] { view = list; return reserveStock }
	fxtest.New(t, fx.NopLogger, fxweave.Module, fx.Populate(&b), fxweave.Contribute(j.spy("spy", contributor.Nested())),
		fxweave.Provide(tags.StreamFunc[List, string](listItems), newUser),
		fx.Decorate(func(inner handler.Stream[List, string]) handler.Stream[List, string] { return tolerantList{inner, &j} }))
	gathered, err := facade.Gather(b, func(w *facade.Weaver) open { return facade.BindStream[List, string](w, "List") })
	require.NoError(t, err)

	for name, c := range map[string]struct {
		open open
		spy  string
	}{
		"injected": {view.Handle, "spy:List@1"},
		"gathered": {gathered, "spy:List@0"},
		"bus":      {func(ctx context.Context, m List) iter.Seq2[string, error] { return bus.Stream[string](ctx, b, m) }, "spy:List@0"},
	} {
		items := c.open(t.Context(), List{})
		assert.Equal(t, []string{"opened"}, j.take(), name)
		for item, err := range items {
			j.add("%s", fmt.Sprint(item, " ", err))
		}
		assert.Equal(t, []string{"partial skipped", c.spy, "item <nil>"}, j.take(), name)
	}
}

func TestDecoratedStreamThatWasGatheredBeforeSealing(t *testing.T) {
	type open = func(context.Context, List) iter.Seq2[string, error]
	var j journal
	var items iter.Seq2[string, error]
	newUser := func(b *bus.Bus) (tags.CommandFunc[Reserve], error) {
		list, err := facade.Gather(b, func(w *facade.Weaver) open { return facade.BindStream[List, string](w, "List") })
		items = list(t.Context(), List{})
		return reserveStock, err
	}
	fxtest.New(t, fx.NopLogger, fxweave.Module, fxweave.Provide(tags.StreamFunc[List, string](listItems), newUser),
		fx.Decorate(func(inner handler.Stream[List, string]) handler.Stream[List, string] { return tolerantList{inner, &j} }))
	var errs []error
	for _, err := range items {
		errs = append(errs, err)
	}
	require.Len(t, errs, 1)
	assert.ErrorContains(t, errs[0], "List was called before its handler was in place")
}
