package standard_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

const errSoldOut = handler.Refusal("sold out")

type seller struct {
	tags.Command[*int]
	tags.Retry
}

func (seller) BreakerPolicy() resilience.Breaker { return resilience.Breaker{Failures: 1} }

func (seller) Handle(_ context.Context, calls *int) error {
	*calls++
	return fmt.Errorf("selling: %w", errSoldOut)
}

func TestRefusalIsAnAnswerAndNoFault(t *testing.T) {
	var log testlog.Log
	var sell handler.Command[*int]
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, standard.Module, fx.Supply(log.Logger()), fx.Populate(&sell),
		fxweave.Provide(func() seller { return seller{} }, func() resilience.CommandFallback[*int] {
			return resilience.CommandFallback[*int]{Func: func(context.Context, *int, error) error { return nil }}
		})).Err())
	calls := 0
	for range 2 {
		assert.ErrorIs(t, sell.Handle(t.Context(), &calls), errSoldOut)
	}
	assert.Equal(t, 2, calls)
	assert.Regexp(t, `level=WARN .* outcome=refused`, log.String())
}
