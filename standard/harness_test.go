package standard_test

import (
	"context"
	"errors"
	"iter"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errBoom = errors.New("boom")

// The messages are functions, which their handlers run. Tag makes distinct types, and a
// test embeds a handler to give it markers.
type (
	work          = func(context.Context) error
	do[Tag any]   work
	ask[Tag any]  func(context.Context) (int, error)
	list[Tag any] func(yield func(int, error) bool)

	doer[Tag any]   struct{ tags.Command[do[Tag]] }
	asker[Tag any]  struct{ tags.Query[ask[Tag], int] }
	lister[Tag any] struct{ tags.Stream[list[Tag], int] }

	plain struct{}
)

func (doer[Tag]) Handle(ctx context.Context, m do[Tag]) error          { return m(ctx) }
func (asker[Tag]) Handle(ctx context.Context, m ask[Tag]) (int, error) { return m(ctx) }

func (lister[Tag]) Handle(_ context.Context, m list[Tag]) iter.Seq2[int, error] {
	return iter.Seq2[int, error](m)
}

func zero[T any]() (value T) { return value }

func given[T any](value T) func() T { return func() T { return value } }

func oneKey[Tag any]() cache.Factory[ask[Tag], int] {
	return cache.Factory[ask[Tag], int]{Key: func(ask[Tag]) string { return "" }}
}

type app struct {
	bus *bus.Bus
	log testlog.Log
}

func tryStart(opts ...fx.Option) (*app, error) {
	a := new(app)
	return a, fx.New(fx.NopLogger, fxweave.Module, standard.Module, fx.Options(opts...), fx.Populate(&a.bus),
		fxweave.Provide(a.log.Logger, zero[doer[plain]])).Err()
}

func start(t *testing.T, opts ...fx.Option) *app {
	t.Helper()
	a, err := tryStart(opts...)
	require.NoError(t, err)
	return a
}

func refusal(opts ...fx.Option) error {
	_, err := tryStart(opts...)
	return err
}

func send[Tag any](ctx context.Context, a *app, w work) error {
	return bus.Send(ctx, a.bus, do[Tag](w))
}

// nestedIn sends a message from inside a plain command.
func nestedIn(ctx context.Context, a *app, message any) error {
	return send[plain](ctx, a, func(ctx context.Context) error { return bus.Send(ctx, a.bus, message) })
}

func answer[Tag any](ctx context.Context, a *app, value int, err error) (int, error) {
	return bus.Ask[int](ctx, a.bus, ask[Tag](func(context.Context) (int, error) { return value, err }))
}

func returning(err error) work { return func(context.Context) error { return err } }

func explode(context.Context) error { panic("boom") }

func hang(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }

func errOf(_ any, err error) error { return err }
