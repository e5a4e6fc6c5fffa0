package recipes_test

import (
	"context"
	"database/sql"
	"errors"
	"log"
	"log/slog"

	"go.uber.org/fx"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/adapter/riverqueue/queuetest"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/standard"
)

// app is what the recipes take from their application.
type app struct {
	fx.In
	DB      *sql.DB
	Bus     *bus.Bus
	Queue   *riverqueue.Queue
	Tracker *queuetest.Tracker
}

// start runs the constructors on SQLite in memory, under the standard interceptors and the queue.
func start(schema string, constructors ...any) (a app, stop func()) {
	ctx := context.Background()
	db, err := sql.Open("sqlite", ":memory:")
	check(err)
	db.SetMaxOpenConns(1)
	_, err = db.ExecContext(ctx, schema)
	check(err)
	running := fx.New(fx.NopLogger, fxweave.Module, standard.Module, riverqueue.Module, queuetest.Module,
		fx.Supply(transaction.Aware(db), riverqueue.Config{Migrate: true}, slog.New(slog.DiscardHandler)),
		fxweave.Provide(transaction.NewSQL, riverqueue.SQLite), fxweave.Provide(constructors...),
		fx.Invoke(func(in app) { a = in }))
	check(running.Start(ctx))
	return a, func() { check(errors.Join(running.Stop(ctx), a.DB.Close())) }
}

// enqueue returns once m, and all that follows from it, has been handled.
func (a app) enqueue(ctx context.Context, m message.Named) {
	record, err := a.Tracker.Run(ctx, func(ctx context.Context) error { return a.Queue.Enqueue(ctx, m) })
	check(errors.Join(append(record.Failed, err)...))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
