package fxweave_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/dig"
	"go.uber.org/fx"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// step is one call of the wiring API, for Fx and for dig.
type step struct {
	fx  fx.Option
	dig func(container.Container) error
}

func provide(constructors ...any) step {
	return step{fxweave.Provide(constructors...), func(c container.Container) error { return container.Provide(c, constructors...) }}
}

func contribute(contributors ...contributor.Contributor) step {
	return step{fxweave.Contribute(contributors...), func(c container.Container) error { return container.Contribute(c, contributors...) }}
}

func decorate(decorations ...container.Decoration) step {
	return step{fxweave.Decorate(decorations...), func(c container.Container) error { return container.Decorate(c, decorations...) }}
}

// plain provides a constructor without fxweave.
func plain(constructor any) step {
	return step{fx.Provide(constructor), func(c container.Container) error { return c.Provide(constructor) }}
}

// starter wires the steps and, if that succeeds, invokes use.
type starter func(use any, steps ...step) error

func startFx(use any, steps ...step) error {
	options := []fx.Option{fxweave.Module, fx.NopLogger}
	for _, s := range steps {
		options = append(options, s.fx)
	}
	return fx.New(append(options, fx.Invoke(use))...).Err()
}

// startDig goes on after a step has failed, which Seal must notice by itself.
func startDig(use any, steps ...step) error {
	c := dig.New()
	var failed error
	for _, s := range steps {
		failed = errors.Join(failed, s.dig(c))
	}
	if err := container.Seal(c); err != nil {
		return err
	}
	if failed != nil {
		panic(fmt.Sprint("Seal succeeded after: ", failed))
	}
	return c.Invoke(use)
}

func onBoth(t *testing.T, test func(t *testing.T, start starter)) {
	t.Helper()
	t.Run("fx", func(t *testing.T) { test(t, startFx) })
	t.Run("dig", func(t *testing.T) { test(t, startDig) })
}

func nothing() {}

func requireMentions(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		require.ErrorContains(t, err, part)
	}
}

// journal records what ran, in order.
type journal struct {
	mu      sync.Mutex
	entries []string
}

func (j *journal) add(format string, args ...any) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.entries = append(j.entries, fmt.Sprintf(format, args...))
}

func (j *journal) take() []string {
	j.mu.Lock()
	defer j.mu.Unlock()
	entries := j.entries
	j.entries = nil
	return entries
}

func (j *journal) provider() *journal { return j }

// spy returns a contributor that records "name:Message@depth".
func (j *journal) spy(name string, opts ...contributor.Option) contributor.Contributor {
	return contributor.New(name, j.interceptor(name), opts...)
}

func (j *journal) interceptor(name string) interceptor.Func {
	return func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		j.add("%s:%s@%d", name, call.Handler().Message.Name(), call.Depth())
		return next(ctx, call)
	}
}

// The handlers that most tests share: Place nests Reserve.
type (
	Place struct {
		// Derive, if set, makes the context that Reserve is called with.
		Derive func(context.Context) context.Context
	}
	Reserve struct{}
	Create  struct{ Name string }
	Find    struct{ ID int }
)

type placeHandler struct {
	tags.Command[Place]
	reserve handler.Command[Reserve]
}

func newPlace(reserve handler.Command[Reserve]) *placeHandler { return &placeHandler{reserve: reserve} }

func (h *placeHandler) Handle(ctx context.Context, c Place) error {
	if c.Derive != nil {
		ctx = c.Derive(ctx)
	}
	return h.reserve.Handle(ctx, Reserve{})
}

func dropped(context.Context) context.Context { return context.Background() }

type reserveHandler struct{ tags.Command[Reserve] }

func newReserve() *reserveHandler { return &reserveHandler{} }

func (*reserveHandler) Handle(context.Context, Reserve) error { return nil }

type createHandler struct {
	tags.ResultCommand[Create, int]
}

func newCreate() createHandler { return createHandler{} }

func (createHandler) Handle(_ context.Context, c Create) (int, error) { return len(c.Name), nil }

type findHandler struct{ tags.Query[Find, string] }

func newFind() (*findHandler, error) { return &findHandler{}, nil }

func (*findHandler) Handle(_ context.Context, q Find) (string, error) {
	return fmt.Sprint("#", q.ID), nil
}

// commandFunc is a handler.Command with no tag.
type commandFunc[C any] func(context.Context, C) error

func (f commandFunc[C]) Handle(ctx context.Context, c C) error { return f(ctx, c) }
