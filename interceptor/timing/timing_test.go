package timing_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/timing"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/tags"
)

type work func() error

type timed struct {
	tags.Command[work]
	tags.LogExecutionTime
}

func (timed) Handle(_ context.Context, w work) error { time.Sleep(time.Second); return w() }

type untimed struct{ tags.Command[int] }

func (untimed) Handle(context.Context, int) error { return nil }

func start(t *testing.T, opts ...fx.Option) (a handler.Command[work], b handler.Command[int]) {
	t.Helper()
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Options(opts...), fx.Populate(&a, &b),
		fxweave.Provide(func() timed { return timed{} }, func() untimed { return untimed{} })).Err())
	return a, b
}

func TestLogsHandlerDurationAndOutcome(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log testlog.Log
		timed, untimed := start(t, fxweave.Provide(timing.New, log.Logger))
		require.NoError(t, untimed.Handle(t.Context(), 1))
		require.NoError(t, timed.Handle(t.Context(), func() error { return nil }))
		require.Error(t, timed.Handle(t.Context(), func() error { return errors.New("boom") }))
		require.Panics(t, func() { _ = timed.Handle(t.Context(), func() error { panic("boom") }) })

		const record = `level=INFO msg="handler timed" handler=timing_test.timed duration=1s outcome=`
		assert.Equal(t, []string{record + "ok", record + "error", record + "panic"}, log.Lines())
	})
}

func TestFollowsTheDefaultLogger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		timed, _ := start(t, fxweave.Contribute(timing.New(timing.Level(slog.LevelDebug))))
		var log testlog.Log
		defer slog.SetDefault(slog.Default())
		slog.SetDefault(log.Logger())
		require.NoError(t, timed.Handle(t.Context(), func() error { return nil }))
		assert.Contains(t, log.String(), `level=DEBUG msg="handler timed"`)
	})
}
