package bus_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errBoom = errors.New("boom")

type (
	Do     func(context.Context, *bus.Bus) error
	Create struct{ Name string }
	Price  struct{ Quantity int }
	List   struct{ Count int }
	Placed struct{ ID int }

	doHandler struct {
		tags.Command[Do]
		bus *bus.Bus
	}
	createHandler struct {
		tags.ResultCommand[Create, int]
	}
	priceHandler struct{ tags.Query[Price, int] }
	listHandler  struct{ tags.Stream[List, int] }
	listener     struct {
		tags.Event[Placed]
		run func(context.Context, Placed) error
	}
)

func (h doHandler) Handle(ctx context.Context, do Do) error           { return do(ctx, h.bus) }
func (createHandler) Handle(_ context.Context, c Create) (int, error) { return len(c.Name), nil }
func (priceHandler) Handle(_ context.Context, q Price) (int, error)   { return 250 * q.Quantity, nil }
func (l listener) Handle(ctx context.Context, e Placed) error         { return l.run(ctx, e) }

func (listHandler) Handle(_ context.Context, q List) iter.Seq2[int, error] {
	return func(yield func(int, error) bool) {
		for n := 0; n < q.Count && yield(n, nil); n++ {
		}
	}
}

func listen(runs ...func(context.Context, Placed) error) fx.Option {
	var constructors []any
	for _, run := range runs {
		constructors = append(constructors, func() listener { return listener{run: run} })
	}
	return fxweave.Provide(constructors...)
}

func newApp(b **bus.Bus, opts ...fx.Option) *fx.App {
	return fx.New(fx.NopLogger, fxweave.Module, fx.Options(opts...), fx.Populate(b), fxweave.Provide(
		func(b *bus.Bus) doHandler { return doHandler{bus: b} },
		func() createHandler { return createHandler{} },
		func() priceHandler { return priceHandler{} },
		func() listHandler { return listHandler{} },
	))
}

func newBus(t *testing.T, opts ...fx.Option) (b *bus.Bus) {
	t.Helper()
	require.NoError(t, newApp(&b, opts...).Err())
	return b
}

type journal []string

func (j *journal) add(format string, args ...any) { *j = append(*j, fmt.Sprintf(format, args...)) }

func (j *journal) take() (entries []string) {
	entries, *j = *j, nil
	return entries
}

func (j *journal) spy(name string, opts ...contributor.Option) contributor.Contributor {
	return contributor.New(name, interceptor.Hooks{OnBegin: func(_ context.Context, call *interceptor.Invocation) {
		j.add("%s:%s@%d", name, call.Handler().Message.Name(), call.Depth())
	}}, opts...)
}

func (j *journal) listener(name string, err error) func(context.Context, Placed) error {
	return func(context.Context, Placed) error { j.add("%s", name); return err }
}

func publishing(ctx context.Context, b *bus.Bus) error { return bus.Publish(ctx, b, Placed{}) }
