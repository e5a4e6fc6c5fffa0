package transaction_test

import (
	"context"
	"database/sql"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/message"
)

type serializationFailure struct{}

func (serializationFailure) Error() string    { return "could not serialize" }
func (serializationFailure) SQLState() string { return "40001" }

// failingCommits is a database whose every commit rolls back, and fails with err.
type failingCommits struct {
	transaction.Manager
	err error
}

type failingCommit struct {
	transaction.Tx
	err error
}

func (m failingCommits) Begin(ctx context.Context, options sql.TxOptions) (transaction.Tx, error) {
	tx, err := m.Manager.Begin(ctx, options)
	return failingCommit{tx, m.err}, err
}

func (tx failingCommit) Commit(ctx context.Context) error {
	return errors.Join(tx.Rollback(ctx), tx.err)
}

func TestFailureAtTheSecondDatabasesCommit(t *testing.T) {
	for name, c := range map[string]struct {
		readOnly bool
		failure  error
		outcome  transaction.Outcome
		rows     []int
	}{
		"a conflict is no clean rollback":          {false, serializationFailure{}, transaction.Unknown, []int{1}},
		"a read-only database loses nothing":       {true, errBoom, transaction.Committed, []int{1}},
		"a read-only one's conflict stops a write": {true, serializationFailure{}, transaction.RolledBack, nil},
	} {
		t.Run(name, func(t *testing.T) {
			f, other := newFixture(t, testdb.SQLite), openItems(t, testdb.SQLite)
			var outcome transaction.Outcome
			err := f.run(t.Context(), all(f.insert(1), func(ctx context.Context) error {
				transaction.AfterEnd(ctx, func(_ context.Context, o transaction.Outcome) error { outcome = o; return nil })
				return transaction.Run(ctx, failingCommits{transaction.SQLManager(other), c.failure}, &sql.TxOptions{ReadOnly: c.readOnly},
					on(transaction.NewQuerier(other)).count)
			}))
			assert.Equal(t, c.outcome, outcome)
			assert.Equal(t, c.outcome == transaction.Committed, err == nil, err)
			assert.Equal(t, c.outcome == transaction.RolledBack, transaction.IsConflict(err), err)
			if c.outcome == transaction.Unknown {
				require.ErrorIs(t, err, transaction.ErrCommit)
				require.ErrorContains(t, err, "1 of 2 databases had committed")
			}
			f.requireRows(c.rows...)
			requireRows(t, other)
		})
	}
}

func TestLostReadOnlyDatabaseFailsNoCommand(t *testing.T) {
	f, replica := newFixture(t, testdb.SQLite), openItems(t, testdb.Postgres)
	require.NoError(t, f.run(t.Context(), all(f.insert(1), func(ctx context.Context) error {
		return transaction.Run(ctx, transaction.SQLManager(replica), &sql.TxOptions{ReadOnly: true},
			swallow(on(transaction.NewQuerier(replica)).exec("SELECT pg_terminate_backend(pg_backend_pid())")))
	}, savepoint(f.insert(2)))))
	f.requireRows(1, 2)
	assert.Contains(t, f.log.String(), "the commit of a read-only database failed")
}

func TestAbortedSecondDatabaseStopsTheFirst(t *testing.T) {
	f, other := newFixture(t, testdb.SQLite), openItems(t, testdb.Postgres)
	require.Error(t, f.run(t.Context(), all(f.insert(1), func(ctx context.Context) error {
		return transaction.Run(ctx, transaction.SQLManager(other), nil, all(insertInto(other, 1), swallow(insertInto(other, 1))))
	})))
	f.requireRows()
}

type tenants struct{ pools map[string]*sql.DB }

func (t *tenants) pool(ctx context.Context) *sql.DB {
	tenant, _ := message.Header(ctx, "tenant")
	return t.pools[tenant]
}

func (t *tenants) Begin(ctx context.Context, options sql.TxOptions) (transaction.Tx, error) {
	return transaction.SQLManager(t.pool(ctx)).Begin(ctx, options)
}

func TestManagerThatRoutesByTenant(t *testing.T) {
	router := &tenants{map[string]*sql.DB{"north": openItems(t, testdb.SQLite), "south": openItems(t, testdb.SQLite)}}
	var h handler.Command[ordinary]
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Populate(&h), fxweave.Provide(zero[runner[ordinary]]),
		fxweave.Contribute(transaction.New(router, transaction.Strict()))).Err())
	as := func(tenant string, w ...work) work {
		return func(ctx context.Context) error { return h.Handle(message.WithHeader(ctx, "tenant", tenant), all(w...)) }
	}
	insert := func(n int) work {
		return func(ctx context.Context) error { return insertInto(router.pool(ctx), n)(ctx) }
	}

	require.ErrorIs(t, as("north", insert(1), as("south", insert(1)), fail)(t.Context()), errBoom)
	require.NoError(t, as("north", insert(2), as("south", insert(3), as("north", insert(4))))(t.Context()))
	requireRows(t, router.pools["north"], 2, 4)
	requireRows(t, router.pools["south"], 3)
}

// oneWriter looks something up in Begin, and lets one transaction be open at a time.
type oneWriter struct {
	transaction.Manager
	lookUp work
	slot   chan struct{}
}

type writerTx struct {
	transaction.Tx
	slot chan struct{}
}

func (m *oneWriter) Begin(ctx context.Context, options sql.TxOptions) (transaction.Tx, error) {
	m.slot <- struct{}{}
	tx, err := m.Manager.Begin(ctx, options)
	return writerTx{tx, m.slot}, errors.Join(err, m.lookUp(ctx))
}

func (tx writerTx) Commit(ctx context.Context) error { <-tx.slot; return tx.Tx.Commit(ctx) }

func TestManagerThatWrapsIsNotAskedToRoute(t *testing.T) {
	f, db, catalog := newFixture(t, testdb.SQLite), openItems(t, testdb.SQLite), on(transaction.NewQuerier(openItems(t, testdb.SQLite)))
	manager := &oneWriter{transaction.SQLManager(db), catalog.count, make(chan struct{}, 1)}
	require.NoError(t, f.run(t.Context(), func(ctx context.Context) error {
		return transaction.Run(ctx, manager, nil, all(insertInto(db, 1), catalog.count))
	}))
	requireRows(t, db, 1)
	assert.Contains(t, f.log.String(), "another pool's is open", "Run keeps the warnings of its caller")
}
