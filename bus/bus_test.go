package bus_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

func TestReachesTheWrappedHandlers(t *testing.T) {
	var j journal
	b := newBus(t, fxweave.Contribute(j.spy("spy", contributor.Nested())))
	require.NoError(t, bus.Send(t.Context(), b, Do(func(ctx context.Context, b *bus.Bus) error {
		id, err := bus.Execute[int](ctx, b, Create{"abc"})
		require.NoError(t, err)
		price, err := bus.Ask[int](ctx, b, Price{id})
		require.NoError(t, err)
		assert.Equal(t, 750, price)
		for item, err := range bus.Stream[int](ctx, b, List{2}) {
			j.add("%v %v", item, err)
		}
		return nil
	})))
	assert.Equal(t, []string{"spy:Do@0", "spy:Create@1", "spy:Price@1", "spy:List@1", "0 <nil>", "1 <nil>"}, j.take())
}

type fixedPrice int

func (p fixedPrice) Handle(context.Context, Price) (int, error) { return int(p), nil }

func TestReachesAReplacedHandler(t *testing.T) {
	b := newBus(t, fx.Replace(fx.Annotate(fixedPrice(7), fx.As(new(handler.Query[Price, int])))))
	price, err := bus.Ask[int](t.Context(), b, Price{1})
	require.NoError(t, err)
	assert.Equal(t, 7, price)
}

type (
	pricer interface {
		Handle(context.Context, Price) (int, error)
	}
	mailer interface {
		Handle(context.Context, Placed) error
	}
	lister handler.Stream[List, int]
)

func TestDecoratedHandlersOnDig(t *testing.T) {
	var j journal
	c := dig.New()
	require.NoError(t, errors.Join(
		c.Provide(func() (pricer, mailer, lister) {
			return fixedPrice(7), listener{run: j.listener("mailed", nil)}, listHandler{}
		}),
		container.Decorate(c, container.Query[pricer](), container.Event[mailer](), container.Stream[lister]()),
		container.Contribute(c, j.spy("spy")),
		container.Seal(c),
		c.Invoke(func(b *bus.Bus, l lister) error {
			for _, err := range l.Handle(t.Context(), List{}) {
				require.NoError(t, err)
			}
			_, err := bus.Ask[int](t.Context(), b, Price{})
			return errors.Join(err, publishing(t.Context(), b))
		})))
	assert.Equal(t, []string{"spy:List@0", "spy:Price@0", "spy:Placed@0", "mailed"}, j.take())
}

func TestMistakesNameWhatIsRegistered(t *testing.T) {
	b, ctx := newBus(t, listen(new(journal).listener("", nil))), t.Context()
	errOf := func(_ any, err error) error { return err }
	var streamErr error
	for _, err := range bus.Stream[string](ctx, b, List{}) {
		streamErr = err
	}
	for want, err := range map[string]error{
		"for string: give its constructor to fxweave.Provide; registered (query): bus_test.Price": errOf(bus.Ask[int](ctx, b, "what")),
		"has the result type int, not string: call bus.Ask[int]":                                  errOf(bus.Ask[string](ctx, b, Price{})),
		"kind result command: call bus.Execute[int]":                                              bus.Send(ctx, b, Create{}),
		"kind event: call bus.Publish":                                                            bus.Send(ctx, b, Placed{}),
		"kind query: call bus.Ask[int]":                                                           bus.Publish(ctx, b, Price{}),
		"got *bus_test.Placed, but the handler takes bus_test.Placed":                             bus.Publish(ctx, b, &Placed{}),
		"for <nil>":            bus.Publish(ctx, b, nil),
		"call bus.Stream[int]": streamErr,
	} {
		require.ErrorIs(t, err, bus.ErrNoHandler)
		require.ErrorContains(t, err, want)
	}
}

func TestUseFromAConstructorIsAnError(t *testing.T) {
	err := newApp(new(*bus.Bus), fxweave.Provide(func(b *bus.Bus) (listener, error) { return listener{}, publishing(t.Context(), b) })).Err()
	require.ErrorContains(t, err, "before the handlers were in place")
}

func TestEndlessRecursionEnds(t *testing.T) {
	deepest := 0
	var again Do
	again = func(ctx context.Context, b *bus.Bus) error {
		deepest, _ = nested.Depth(ctx)
		return bus.Send(ctx, b, again)
	}
	require.ErrorIs(t, bus.Send(t.Context(), newBus(t), again), bus.ErrTooDeep)
	assert.Equal(t, bus.MaxDepth, deepest)
}

func TestAskAllocatesAtMostOnceMoreThanADirectCall(t *testing.T) {
	var direct handler.Query[Price, int]
	b, ctx, q := newBus(t, fx.Populate(&direct)), t.Context(), Price{1000}
	assert.LessOrEqual(t,
		testing.AllocsPerRun(100, func() { q.Quantity++; _, _ = bus.Ask[int](ctx, b, q) }),
		testing.AllocsPerRun(100, func() { q.Quantity++; _, _ = direct.Handle(ctx, q) })+1)
}

func TestInterceptingTheBusLeavesHandlersOutermost(t *testing.T) {
	var j journal
	path := func(ctx context.Context, _ Placed) error { j.add("%s", nested.Path(ctx)); return nil }
	b := newBus(t, listen(path, path), fxweave.Contribute(j.spy("top"), contributor.OnBus(j.spy("bus"), contributor.Nested())))

	require.NoError(t, publishing(t.Context(), b))
	assert.Equal(t, []string{"bus:Placed@0", "top:Placed@0", "Placed", "top:Placed@0", "Placed"}, j.take())

	require.NoError(t, bus.Send(t.Context(), b, Do(publishing)))
	assert.Equal(t, []string{"bus:Do@0", "top:Do@0", "bus:Placed@1", "Do > Placed", "Do > Placed"}, j.take())

	for _, err := range bus.Stream[int](t.Context(), b, List{1}) {
		require.NoError(t, err)
		j.add("item")
	}
	assert.Equal(t, []string{"bus:List@0", "top:List@0", "item"}, j.take())
}

func TestBusInterceptorMayUseTheBus(t *testing.T) {
	var j journal
	newAudit := func(b *bus.Bus) contributor.Contributor {
		return contributor.OnBus(contributor.New("audit", interceptor.After(func(ctx context.Context, _ *interceptor.Invocation, _ any) error {
			return publishing(ctx, b)
		}), contributor.Nested()))
	}
	b := newBus(t, listen(j.listener("audited", nil)), fxweave.Provide(newAudit))
	price, err := bus.Ask[int](t.Context(), b, Price{1})
	require.NoError(t, err)
	assert.Equal(t, 250, price)
	assert.Equal(t, []string{"audited"}, j.take())
}
