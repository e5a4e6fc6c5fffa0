package health_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/health"
)

func Example() {
	pingMailer := func(context.Context) error { return errors.New("connection refused") }

	var probes *health.Probes
	app := fx.New(fx.NopLogger, fx.Supply(slog.New(slog.DiscardHandler)), fx.Populate(&probes),
		fxweave.Module,
		fx.Supply(health.Config{Checks: []health.Check{{Name: "mailer", Run: pingMailer, Optional: true}}}),
		health.Module,
	)
	fmt.Println(ask(probes.Ready()))
	if err := app.Start(context.Background()); err != nil {
		log.Fatal(err)
	}
	fmt.Println(ask(probes.Ready()))
	if err := app.Stop(context.Background()); err != nil {
		log.Fatal(err)
	}
	fmt.Println(ask(probes.Ready()))
	// Output:
	// 503 {"status":"starting"}
	// 200 {"status":"degraded","checks":{"mailer":"failing"}}
	// 503 {"status":"stopping"}
}
