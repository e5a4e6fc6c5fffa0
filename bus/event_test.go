package bus_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/tags"
)

type aListener struct {
	listener
	tags.Retry
}

func TestAllListenersRunInAStableOrder(t *testing.T) {
	other := errors.New("other")
	for range 10 { // dig shuffles
		var j journal
		b := newBus(t, listen(j.listener("second", errBoom), j.listener("third", nil)), listen(j.listener("fourth", other)),
			fx.Module("late", fxweave.Provide(func() aListener { return aListener{listener: listener{run: j.listener("first", nil)}} })),
			fxweave.Contribute(j.spy("own chain", contributor.OptIn[tags.Retry]())))
		err := publishing(t.Context(), b)
		require.ErrorIs(t, err, errBoom)
		require.ErrorIs(t, err, other)
		assert.Equal(t, []string{"own chain:Placed@0", "first", "second", "third", "fourth"}, j.take())
	}
}

func TestPublishingToNoListener(t *testing.T) {
	require.NoError(t, publishing(t.Context(), newBus(t)))
}

type (
	anyListener   struct{ tags.Event[fmt.Stringer] }
	priceListener struct{ tags.Event[Price] }
)

func (anyListener) Handle(context.Context, fmt.Stringer) error { return nil }
func (priceListener) Handle(context.Context, Price) error      { return nil }

func TestStartupRefusesAListenerThatCouldNotBeReached(t *testing.T) {
	err := newApp(new(*bus.Bus), fxweave.Provide(func() anyListener { return anyListener{} }, func() priceListener { return priceListener{} })).Err()
	require.ErrorContains(t, err, "listens to the interface fmt.Stringer")
	require.ErrorContains(t, err, "bus_test.Price has 2 handlers")
}

func TestListenersAndTransactions(t *testing.T) {
	for name, c := range map[string]struct {
		run   func(context.Context, *bus.Bus) error
		onBus bool
		rows  int
	}{
		"each outermost listener has its own": {publishing, false, 1},
		"one round all of them":               {publishing, true, 0},
		"they join a command's": {func(ctx context.Context, b *bus.Bus) error {
			return bus.Send(ctx, b, Do(func(ctx context.Context, b *bus.Bus) error { _ = publishing(ctx, b); return nil }))
		}, false, 0},
	} {
		t.Run(name, func(t *testing.T) {
			db := testdb.SQLite.Open(t)
			db.SetMaxOpenConns(1)
			_, err := db.ExecContext(t.Context(), "CREATE TABLE rows (n INTEGER)")
			require.NoError(t, err)
			insert := func(outcome error) func(context.Context, Placed) error {
				return func(ctx context.Context, _ Placed) error {
					_, err := transaction.SQL(ctx, db).(*sql.Tx).ExecContext(ctx, "INSERT INTO rows VALUES (1)")
					return errors.Join(err, outcome)
				}
			}
			contributors := []contributor.Contributor{transaction.NewSQL(db)}
			if c.onBus {
				contributors = append(contributors, contributor.OnBus(transaction.NewSQL(db), contributor.For(handler.Events)))
			}
			require.ErrorIs(t, c.run(t.Context(), newBus(t, listen(insert(nil), insert(errBoom)), fxweave.Contribute(contributors...))), errBoom)

			var rows int
			require.NoError(t, db.QueryRowContext(t.Context(), "SELECT count(*) FROM rows").Scan(&rows))
			assert.Equal(t, c.rows, rows)
		})
	}
}
