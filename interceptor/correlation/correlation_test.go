package correlation_test

import (
	"context"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type keeper struct {
	tags.Query[int, context.Context]
}

func (keeper) Handle(ctx context.Context, _ int) (context.Context, error) { return ctx, nil }

// handlersContext returns the context that a handler got, in which no header has been read yet.
func handlersContext(ctx context.Context, t *testing.T) context.Context {
	t.Helper()
	var h handler.Query[int, context.Context]
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(correlation.New, func() keeper { return keeper{} }), fx.Populate(&h)).Err())
	kept, err := h.Handle(ctx, 0)
	require.NoError(t, err)
	return kept
}

func TestGoroutinesThatReadFirstSeeTheSameIDs(t *testing.T) {
	ctx := handlersContext(t.Context(), t)
	var seen [8]correlation.IDs
	var wg sync.WaitGroup
	for n := range seen {
		wg.Go(func() { seen[n] = correlation.From(ctx) })
	}
	wg.Wait()
	require.Len(t, seen[0].Message, 32)
	for _, ids := range seen {
		assert.Equal(t, correlation.IDs{Message: seen[0].Message, Correlation: seen[0].Message}, ids)
	}
}

func TestHeadersAreThoseOfTheCallEvenIfItsContextIsReused(t *testing.T) {
	pooled := &struct{ context.Context }{message.WithHeader(t.Context(), message.PrincipalHeader, "ann")}
	ctx := handlersContext(pooled, t)
	pooled.Context = message.WithHeader(t.Context(), message.PrincipalHeader, "bob")
	assert.Equal(t, "ann", message.Principal(ctx))
}
