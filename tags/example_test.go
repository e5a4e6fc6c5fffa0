package tags_test

import (
	"context"
	"fmt"
	"log"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor/timing"
	"github.com/fxweave/fxweave/tags"
)

type Rebuild struct{}

type RebuildHandler struct {
	tags.Command[Rebuild] // its kind
	tags.LogExecutionTime // a marker, for which package timing looks
}

func (RebuildHandler) Handle(context.Context, Rebuild) error { return nil }

func Example() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Provide(timing.New, func() RebuildHandler { return RebuildHandler{} }),
		fx.Invoke(func(plan *contributor.Plan) { fmt.Print(plan) }))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// tags_test.RebuildHandler: command tags_test.Rebuild
	//   outermost: timing
	//   nested:    (none)
}
