package transactiontest

import (
	"context"
	"database/sql"
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// Database is the manager under test, on a pool of one connection and with an empty
// table of unique integers. Insert and List use the open transaction if ctx has one.
type Database struct {
	Manager transaction.Manager
	Insert  func(ctx context.Context, n int) error
	List    func(ctx context.Context) ([]int, error)
}

// Run runs the suite, each test on a database from open.
func Run(t *testing.T, open func(t *testing.T) Database) {
	for name, test := range map[string]func(s *suite){
		"commit":                       testCommit,
		"rollback":                     testRollback,
		"savepoints":                   testSavepoints,
		"cancellation":                 testCancellation,
		"cancellation while beginning": testCancelledBegin,
	} {
		t.Run(name, func(t *testing.T) {
			// A leaked connection shows as a wait, which this ends.
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			test(newSuite(ctx, t, open(t)))
		})
	}
}

type work func(context.Context) error

type runner struct{}

func (runner) Handle(ctx context.Context, w work) error { return w(ctx) }

type suite struct {
	*testing.T
	Database
	ctx     context.Context
	command handler.Command[work]
}

func newSuite(ctx context.Context, t *testing.T, db Database) *suite {
	plan, err := contributor.NewPlan(contributor.Input{
		Handlers:     []*handler.Description{handler.Describe(runner{}, handler.KindCommand, reflect.TypeFor[work](), nil)},
		Contributors: []contributor.Sourced[contributor.Contributor]{{Value: transaction.New(db.Manager)}},
	})
	if err != nil {
		t.Fatal(err)
	}
	return &suite{t, db, ctx, interceptor.WrapCommand(runner{}, plan.Handlers()[0].Chain())}
}

var errFailed = errors.New("the work failed")

func (s *suite) expectError(got, want error) {
	s.Helper()
	if !errors.Is(got, want) {
		s.Errorf("got the error %v, want %v", got, want)
	}
}

func (s *suite) expectRows(ctx context.Context, want ...int) {
	s.Helper()
	got, err := s.List(ctx)
	s.expectError(err, nil)
	if slices.Sort(got); !slices.Equal(got, want) {
		s.Errorf("the table holds %v, want %v", got, want)
	}
}

func (s *suite) inserting(n int, outcome error) work {
	return func(ctx context.Context) error { return errors.Join(s.Insert(ctx, n), outcome) }
}

func testCommit(s *suite) {
	s.expectError(s.command.Handle(s.ctx, func(ctx context.Context) error {
		s.expectError(s.command.Handle(ctx, s.inserting(1, nil)), nil)
		s.expectRows(ctx, 1)
		transaction.AfterCommit(ctx, s.inserting(3, nil))
		return s.Insert(ctx, 2)
	}), nil)
	s.expectRows(s.ctx, 1, 2, 3)
}

func testRollback(s *suite) {
	s.expectError(s.command.Handle(s.ctx, s.inserting(1, errFailed)), errFailed)
	s.expectRows(s.ctx)

	if s.command.Handle(s.ctx, func(ctx context.Context) error { return errors.Join(s.Insert(ctx, 1), s.Insert(ctx, 1)) }) == nil {
		s.Error("Insert accepted a duplicate")
	}
	s.expectRows(s.ctx)
}

func testSavepoints(s *suite) {
	s.expectError(s.command.Handle(s.ctx, func(ctx context.Context) error {
		s.expectError(transaction.Savepoint(ctx, func(ctx context.Context) error {
			s.expectError(s.Insert(ctx, 1), nil)
			s.expectError(transaction.Savepoint(ctx, s.inserting(2, errFailed)), errFailed)
			s.expectError(transaction.Savepoint(ctx, s.inserting(1, errFailed)), errFailed) // a statement that fails
			return nil
		}), nil)
		s.expectError(transaction.Savepoint(ctx, func(ctx context.Context) error {
			return errors.Join(transaction.Savepoint(ctx, s.inserting(3, nil)), errFailed)
		}), errFailed)
		return s.Insert(ctx, 4)
	}), nil)
	s.expectRows(s.ctx, 1, 4)
}

func testCancellation(s *suite) {
	ctx, cancel := context.WithCancel(s.ctx)
	s.expectError(s.command.Handle(ctx, func(ctx context.Context) error { defer cancel(); return s.Insert(ctx, 1) }), context.Canceled)
	s.expectRows(s.ctx)

	ctx, cancel = context.WithCancel(s.ctx)
	tx, err := s.Manager.Begin(ctx, sql.TxOptions{})
	if cancel(); err != nil {
		s.Fatal(err)
	}
	if err := tx.Commit(context.WithoutCancel(s.ctx)); err != nil {
		s.Errorf("the context of Begin kept a hold on the transaction: %v", err)
	}
}

func testCancelledBegin(s *suite) {
	holder, err := s.Manager.Begin(s.ctx, sql.TxOptions{})
	if err != nil {
		s.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(s.ctx, 10*time.Millisecond)
	defer cancel()
	s.expectError(s.command.Handle(ctx, s.inserting(1, nil)), context.DeadlineExceeded)
	s.expectError(holder.Rollback(s.ctx), nil)
	s.expectRows(s.ctx)
}
