package transaction_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/nested"
)

func TestHooksRunInOrderAfterTheCommit(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		var order []string
		note := func(name string) work {
			return func(context.Context) error { f.requireRows(1); order = append(order, name); return nil }
		}
		atEnd := func(ctx context.Context) error {
			transaction.AfterEnd(ctx, func(ctx context.Context, o transaction.Outcome) error { return note(fmt.Sprint(o))(ctx) })
			return nil
		}
		require.NoError(t, f.run(t.Context(), all(
			afterCommit(note("first")), f.nest(afterCommit(note("nested")), f.insert(1)), afterCommit(note("last")), atEnd)))
		assert.Equal(t, []string{"committed", "first", "nested", "last"}, order)

		order = nil
		require.ErrorIs(t, f.run(t.Context(), all(atEnd, afterCommit(note("never")), fail)), errBoom)
		assert.Equal(t, []string{"rolled back"}, order)
	})
}

func TestHookWritesAreKept(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		outermost := func(ctx context.Context) error {
			depth, _ := nested.Depth(ctx)
			assert.Zero(t, depth)
			assert.True(t, transaction.Active(ctx))
			return nil
		}
		caller, cancel := context.WithCancel(t.Context())
		defer cancel()
		require.NoError(t, f.run(caller, func(captured context.Context) error {
			f.requireTransaction(captured)
			transaction.AfterCommit(captured, func(context.Context) error { return all(f.insert(1), f.nest(outermost, f.insert(2)))(captured) })
			transaction.AfterCommit(captured, func(context.Context) error { cancel(); return nil })
			transaction.AfterCommit(captured, all(f.insert(3), f.nest(outermost, f.insert(4)), afterCommit(f.insert(5))))
			return nil
		}))
		f.requireRows(1, 2, 3, 4, 5)
		assert.Empty(t, f.log.String())
	})
}

func TestHookFailureIsReported(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	require.NoError(t, f.run(t.Context(), all(f.insert(1), afterCommit(fail), afterCommit(explode), afterCommit(f.insert(2)))))
	f.requireRows(1, 2)
	lines := f.log.Lines()
	require.Len(t, lines, 2)
	assert.Contains(t, lines[0], `level=ERROR msg="transaction: hook failed" error=boom handler=`)
	assert.Contains(t, lines[1], "panic: boom")
}

func TestHookRunsAtOnceWithoutATransaction(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	require.NoError(t, f.Bare.Handle(t.Context(), all(afterCommit(f.insert(1)), func(context.Context) error { f.requireRows(1); return nil })))
}
