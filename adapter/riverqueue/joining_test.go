package riverqueue_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

func (c *connection) manager() transaction.Manager {
	if c.native {
		return pgxtx.Manager(c.pool)
	}
	return transaction.SQLManager(c.db)
}

func TestAwarePoolAndItsRealOneAreOneDatabase(t *testing.T) {
	on(t, func(t *testing.T, s *site) {
		p := s.process()
		aware := transaction.Aware(p.connection.db)
		t.Cleanup(func() { assert.NoError(t, aware.Close()) })
		var err error
		if p.pool == nil {
			p.database, err = riverqueue.SQLite(aware)
		} else {
			p.database, err = riverqueue.PostgresSQL(aware, p.pool)
		}
		require.NoError(t, err)
		p.start(provide(handle(p.ship)))
		require.ErrorIs(t, p.run(func(ctx context.Context) error { return errors.Join(p.Enqueue(ctx, Ship{"lost"}), errBoom) }), errBoom)
		require.NoError(t, p.run(func(ctx context.Context) error { return p.Enqueue(ctx, Ship{"kept"}) }))
		s.settle()
		assert.Equal(t, []string{"kept"}, s.effects())
	}, "sqlite", "pgsql")
}

func TestStagingFromGoroutinesAndFromRun(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p := s.process()
		p.start(provide(handle(p.ship)))
		for _, outcome := range []error{errBoom, nil} {
			require.Equal(t, outcome, transaction.Run(t.Context(), p.manager(), nil, func(ctx context.Context) error {
				var wg sync.WaitGroup
				for n := range 4 {
					wg.Go(func() { assert.NoError(t, p.Enqueue(ctx, Ship{fmt.Sprint(n)})) })
				}
				wg.Wait()
				return outcome
			}))
		}
		s.settle()
		assert.Equal(t, []string{"0", "1", "2", "3"}, s.effects())
	})
}

func TestContextThatOutlivesARollbackStagesNothing(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p := s.process()
		p.config.Brokers = new(fakeBroker).only()
		p.start(provide(handle(p.ship)))
		var kept context.Context
		require.ErrorIs(t, p.run(func(ctx context.Context) error { kept = ctx; return errBoom }), errBoom)
		for _, err := range []error{p.Enqueue(kept, Ship{"late"}), p.Publish(kept, Shipped{"late"}), p.Broadcast(kept, []byte("late"))} {
			require.ErrorIs(t, err, sql.ErrTxDone)
		}
		assert.Empty(t, s.column(`SELECT id FROM river_job`))
	})
}

type router struct{ to *transaction.Manager }

func (r router) Begin(ctx context.Context, options sql.TxOptions) (transaction.Tx, error) {
	return (*r.to).Begin(ctx, options)
}

func TestStagingUnderAManagerThatRoutes(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process()
		tenant := p.manager()
		p.transactions = transaction.New(router{&tenant})
		p.start()
		enqueue := func(ctx context.Context) error { return p.Enqueue(ctx, Ship{"a"}) }
		require.ErrorIs(t, p.run(func(ctx context.Context) error { return errors.Join(enqueue(ctx), errBoom) }), errBoom)
		require.NoError(t, p.run(enqueue))

		tenant = transaction.SQLManager(testdb.SQLite.Open(t))
		err := p.run(enqueue)
		require.ErrorIs(t, err, transaction.ErrCannotJoin)
		require.ErrorContains(t, err, "routes by tenant")
		assert.Len(t, s.column(`SELECT id FROM river_job`), 1)
	})
}
