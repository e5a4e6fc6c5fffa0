package timing_test

import (
	"context"
	"log"
	"log/slog"
	"os"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/timing"
	"github.com/fxweave/fxweave/tags"
)

type Rebuild struct{}

type RebuildHandler struct {
	tags.Command[Rebuild]
	tags.LogExecutionTime
}

func (RebuildHandler) Handle(context.Context, Rebuild) error { return nil }

func Example() {
	hideTimes := func(_ []string, a slog.Attr) slog.Attr {
		if kind := a.Value.Kind(); kind == slog.KindTime || kind == slog.KindDuration {
			return slog.String(a.Key, "…")
		}
		return a
	}
	app := fx.New(fx.NopLogger, fxweave.Module,
		fx.Supply(slog.New(slog.NewTextHandler(os.Stdout, &slog.HandlerOptions{ReplaceAttr: hideTimes}))),
		fxweave.Provide(timing.New, func() RebuildHandler { return RebuildHandler{} }),
		fx.Invoke(func(rebuild handler.Command[Rebuild]) error { return rebuild.Handle(context.Background(), Rebuild{}) }))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
	// Output: time=… level=INFO msg="handler timed" handler=timing_test.RebuildHandler duration=… outcome=ok
}
