package standard_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/facade"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/logging"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/tags"
)

var (
	errNameTaken = errors.New("the name is taken")
	declared     = []handler.Answer{{Err: sql.ErrNoRows}, {Err: errNameTaken}}
)

type resilientDoer struct{ doer[resilientDoer] }

func (resilientDoer) RetryPolicy() resilience.Retry { return resilience.Retry{Nested: true} }
func (resilientDoer) BreakerPolicy() resilience.Breaker {
	return resilience.Breaker{Failures: 3, Nested: true}
}
func (resilientDoer) TimeoutPolicy() resilience.Timeout {
	return resilience.Timeout{Limit: time.Second}
}

func TestAnAnswerIsNotRetriedCountedOrReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := start(t, fx.Supply(declared), fxweave.Provide(zero[resilientDoer], given(resilience.CommandFallback[do[resilientDoer]]{
			Func: func(context.Context, do[resilientDoer], error) error { return nil }, Nested: true,
		})))
		calls, missing := 0, fmt.Errorf("user 7: %w", sql.ErrNoRows)
		find := func(context.Context) error { calls++; return missing }
		for range 4 {
			assert.Same(t, missing, send[resilientDoer](t.Context(), a, find))
			assert.Same(t, missing, nestedIn(t.Context(), a, do[resilientDoer](find)))
		}
		assert.Equal(t, 8, calls)
		assert.Regexp(t, `level=WARN .* outcome=refused`, a.log.String())
		assert.NotContains(t, a.log.String(), "level=ERROR")

		calls = 0
		assert.NoError(t, send[resilientDoer](t.Context(), a, func(ctx context.Context) error { <-ctx.Done(); return find(ctx) }), "the fallback")
		assert.Equal(t, 3, calls, "an answer that comes too late is a timeout")
	})
}

func TestAPanicWithAnAnswerIsAFault(t *testing.T) {
	a := start(t, fx.Supply(declared))
	require.ErrorIs(t, send[plain](t.Context(), a, func(context.Context) error { panic(sql.ErrNoRows) }), sql.ErrNoRows)
	assert.Regexp(t, `level=ERROR .* outcome=panic`, a.log.String())
}

func TestAnAnswerRollsBackAndComesBackAsItWas(t *testing.T) {
	db := testdb.SQLite.Open(t)
	_, err := db.ExecContext(t.Context(), `CREATE TABLE users (name TEXT PRIMARY KEY)`)
	require.NoError(t, err)
	a := start(t, fx.Supply(declared, db), fxweave.Provide(transaction.NewSQL))
	insert := func(ctx context.Context) error {
		_, err := transaction.SQL(ctx, db).ExecContext(ctx, `INSERT INTO users VALUES ('ann')`)
		return err
	}
	type runner = func(context.Context, work) error
	command := func(ctx context.Context, w work) error { return send[plain](ctx, a, w) }
	run := func(ctx context.Context, w work) error {
		return transaction.Run(ctx, transaction.SQLManager(db), nil, w)
	}
	// register makes an answer of whatever a nested call fails with.
	register := func(outer, inner runner, nested work) error {
		return outer(t.Context(), func(ctx context.Context) error {
			require.NoError(t, insert(ctx))
			require.Error(t, inner(ctx, nested))
			return errNameTaken
		})
	}
	assert.Same(t, errNameTaken, register(command, command, insert))
	assert.Same(t, errNameTaken, register(command, run, insert))
	assert.NotContains(t, a.log.String(), "level=ERROR")
	assert.Same(t, errNameTaken, register(run, command, insert))

	for name, err := range map[string]error{
		"a timeout": register(command, command, returning(context.DeadlineExceeded)),
		"ignored": command(t.Context(), func(ctx context.Context) error {
			require.Error(t, command(ctx, returning(sql.ErrNoRows)))
			return nil
		}),
	} {
		assert.ErrorIs(t, err, transaction.ErrNestedFailure, name)
		assert.Nil(t, interceptor.AnswerOf(err, declared), name)
	}
	assert.ErrorIs(t, db.QueryRowContext(t.Context(), `SELECT name FROM users`).Scan(new(string)), sql.ErrNoRows)
}

type failingRollback struct{}

func (m failingRollback) Begin(context.Context, sql.TxOptions) (transaction.Tx, error) { return m, nil }
func (failingRollback) Commit(context.Context) error                                   { return nil }
func (failingRollback) Rollback(context.Context) error                                 { return errBoom }
func (m failingRollback) Savepoint(context.Context) (transaction.Tx, error)            { return m, nil }

func TestAnAnswerWithAFailedRollbackIsAFault(t *testing.T) {
	a := start(t, fx.Supply(declared), fxweave.Contribute(transaction.New(failingRollback{})))
	require.ErrorIs(t, send[plain](t.Context(), a, returning(sql.ErrNoRows)), errBoom)
	assert.Regexp(t, `level=ERROR .* outcome=error`, a.log.String())
}

type (
	directory interface {
		Find(context.Context, string) error
	}
	emptyDirectory struct{ calls *int }
	wovenDirectory struct {
		*facade.Weaver
		find func(context.Context, string) error
	}
)

func (d emptyDirectory) Find(context.Context, string) error           { *d.calls++; return sql.ErrNoRows }
func (d *wovenDirectory) Find(ctx context.Context, name string) error { return d.find(ctx, name) }

func TestAnswersHoldForAFacadeOnDigAndForAnInterceptorOfTheUsers(t *testing.T) {
	weave := container.Facade(func(w *facade.Weaver, target directory) directory {
		find := func(ctx context.Context, name string) error { return target.Find(ctx, name) }
		return &wovenDirectory{w, facade.Action(w, facade.Method{Name: "Find", Tags: []any{tags.Retry{}}}, find)}
	})
	t.Run("constructed before the plan", func(t *testing.T) { testAnswersOnDig(t, weave) })
	t.Run("constructed after it", func(t *testing.T) { testAnswersOnDig(t, weave.IfUsed()) })
}

func testAnswersOnDig(t *testing.T, weave container.Decoration) {
	var (
		log            testlog.Log
		calls, answers int
	)
	count := interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		err := next(ctx, call)
		if interceptor.AnswerOf(err, call.Handler().Answers) != nil {
			answers++
		}
		return err
	})
	c := dig.New()
	require.NoError(t, errors.Join(
		container.Provide(c, given(declared), log.Logger, logging.New, resilience.NewRetry, given[directory](emptyDirectory{&calls})),
		container.Contribute(c, contributor.New("count", count)),
		container.Decorate(c, weave),
		container.Seal(c),
		c.Invoke(func(d directory) { assert.Same(t, sql.ErrNoRows, d.Find(t.Context(), "ann")) }),
	))
	assert.Equal(t, []int{1, 1}, []int{calls, answers})
	assert.Regexp(t, `level=WARN .* outcome=refused`, log.String())
}

type errorList []error

func (errorList) Error() string { return "a list" }

func TestAWrongAnswerStopsStartUp(t *testing.T) {
	always := func(error) bool { return true }
	for _, c := range []struct {
		answer handler.Answer
		want   string
	}{
		{handler.Answer{Status: 404}, "has a nil Err: set it"},
		{handler.Answer{Err: (*fs.PathError)(nil)}, "has a nil Err: set it"},
		{handler.Answer{Err: errBoom, Status: 399}, "has the Status 399: make it 400 to 499"},
		{handler.Answer{If: always, Status: 500}, "has the Status 500: make it 400 to 499"},
		{handler.Answer{Err: errBoom, If: always}, "has both Err and If: keep one"},
		{handler.Answer{Err: errorList{}}, "has an Err of type standard_test.errorList, which errors.Is cannot compare: set If"},
		{handler.Answer{Err: context.DeadlineExceeded}, `has the Err "context deadline exceeded", but`},
	} {
		assert.ErrorContains(t, refusal(fx.Supply([]handler.Answer{{Err: sql.ErrNoRows}, c.answer})), "handler.Answer 2 of 2 "+c.want)
	}
	assert.ErrorContains(t, refusal(fx.Supply(handler.Answer{Err: sql.ErrNoRows})), "in one []handler.Answer")
}
