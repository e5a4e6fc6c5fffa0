package riverqueue

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver"
	"github.com/riverqueue/river/rivermigrate"
	"github.com/riverqueue/river/rivertype"
)

// riverDriver is River without its type parameter, which is the driver's transaction.
type riverDriver interface {
	newClient(*river.Config) (client, error)
	newMigrator(schema string) (migrator, error)
}

type client interface {
	Start(context.Context) error
	Stop(context.Context) error
	StopAndCancel(context.Context) error
	JobGet(ctx context.Context, id int64) (*rivertype.JobRow, error)
	QueueGet(ctx context.Context, name string) (*rivertype.Queue, error)
	SubscribeConfig(*river.SubscribeConfig) (<-chan *river.Event, func())

	insert(context.Context, session, []river.InsertManyParams) ([]*rivertype.JobInsertResult, error)
	list(context.Context, session, *river.JobListParams) (*river.JobListResult, error)
	delete(context.Context, session, *river.JobDeleteManyParams) (*river.JobDeleteManyResult, error)
}

type migrator interface {
	Migrate(context.Context, rivermigrate.Direction, *rivermigrate.MigrateOpts) (*rivermigrate.MigrateResult, error)
	Validate(context.Context, *rivermigrate.ValidateOpts) (*rivermigrate.ValidateResult, error)
}

type riverOn[Tx any] struct{ driver riverdriver.Driver[Tx] }

func (r riverOn[Tx]) newClient(config *river.Config) (client, error) {
	c, err := river.NewClient(r.driver, config)
	if err != nil {
		return nil, fmt.Errorf("riverqueue: %w", err)
	}
	return clientOn[Tx]{c}, nil
}

func (r riverOn[Tx]) newMigrator(schema string) (migrator, error) {
	return rivermigrate.New(r.driver, &rivermigrate.Config{Schema: schema, Logger: slog.New(slog.DiscardHandler)})
}

type clientOn[Tx any] struct{ *river.Client[Tx] }

func (c clientOn[Tx]) insert(ctx context.Context, s session, jobs []river.InsertManyParams) ([]*rivertype.JobInsertResult, error) {
	if tx, ok := s.handle().(Tx); ok {
		return c.InsertManyTx(ctx, tx, jobs)
	}
	return c.InsertMany(ctx, jobs)
}

func (c clientOn[Tx]) list(ctx context.Context, s session, params *river.JobListParams) (*river.JobListResult, error) {
	if tx, ok := s.handle().(Tx); ok {
		return c.JobListTx(ctx, tx, params)
	}
	return c.JobList(ctx, params)
}

func (c clientOn[Tx]) delete(ctx context.Context, s session, params *river.JobDeleteManyParams) (*river.JobDeleteManyResult, error) {
	if tx, ok := s.handle().(Tx); ok {
		return c.JobDeleteManyTx(ctx, tx, params)
	}
	return c.JobDeleteMany(ctx, params)
}
