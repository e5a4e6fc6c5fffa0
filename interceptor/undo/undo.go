// Package undo compensates for effects that a rollback cannot reach, such as a charge
// at a payment provider.
//
// Compensations live in memory, and are lost if the process dies.
package undo

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/nested"
)

// Precedence places undo inside retry, so that it acts for each attempt, and outside
// the transaction, so that it sees the commit.
const Precedence = 3900

// ErrNoScope is returned by [Register] when the compensation would never run.
var ErrNoScope = errors.New("undo: not inside a running handler; is undo.New provided?")

// New returns a contributor that runs compensations. It applies to every handler, since
// any can be the outermost of a tree that has some.
func New() contributor.Contributor {
	return contributor.PerHandler("undo", func(h *contributor.Candidate) (interceptor.Interceptor, error) {
		return &boundary{h.Logger(), transaction.FailureTest(h.Description), transaction.Governs(h.Description)}, nil
	}, contributor.Nested(), contributor.Precedence(Precedence))
}

// Register has fn run if the work that it belongs to does not stand: if the call tree
// fails or panics, if its commit fails, or if the transaction or the savepoint that
// is open now is rolled back. It also runs, at once, if a call that no transaction governs
// fails, such as a command with tags.NoTransaction, although its caller may carry on.
//
// Compensations run in reverse order, each at most once, after the rollback. Their
// context is never cancelled and has no transaction. An error or a panic does not stop
// the rest. It is logged, and joined to the call's error if there is one.
func Register(ctx context.Context, fn func(context.Context) error) error {
	s, ok := nested.Value[*scope](ctx)
	c := &compensation{run: fn}
	if !ok || !s.add(c) {
		return ErrNoScope
	}
	if transaction.Active(ctx) {
		transaction.AfterEnd(ctx, func(_ context.Context, outcome transaction.Outcome) error {
			c.due.Store(outcome != transaction.Committed)
			return nil
		})
	}
	return nil
}

type compensation struct {
	run func(context.Context) error
	due atomic.Bool // its transaction or savepoint did not commit
}

// scope collects the compensations of one call.
type scope struct {
	mu     sync.Mutex
	list   []*compensation
	closed bool
}

func (s *scope) add(c ...*compensation) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		s.list = append(s.list, c...)
	}
	return !s.closed
}

func (s *scope) close() []*compensation {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	return s.list
}

type boundary struct {
	logger   *slog.Logger
	refused  func(*interceptor.Invocation) bool
	governed bool // see transaction.Governs
}

func (b *boundary) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) (err error) {
	outer, _ := nested.Value[*scope](ctx)
	inTransaction := transaction.Active(ctx)
	if outer != nil && inTransaction && b.governed { // its fate is the transaction's, which ends further out
		return next(ctx, call)
	}
	s, returned := new(scope), false
	defer func() {
		list := s.close()
		if len(list) == 0 {
			return
		}
		failed := !returned || err != nil || b.refused(call)
		switch {
		case inTransaction && failed && !b.governed: // the transaction may well commit
			if failure := b.runBeside(ctx, call, list); failure != nil && err != nil {
				err = errors.Join(err, failure)
			}
		case inTransaction && outer != nil && outer.add(list...):
		case inTransaction: // one that was begun on the bus, or by transaction.Run
			transaction.AfterEnd(ctx, func(ctx context.Context, outcome transaction.Outcome) error {
				_ = b.run(ctx, call, list, failed || outcome != transaction.Committed) // logged
				return nil
			})
		case failed:
			if failure := b.run(ctx, call, list, true); failure != nil && err != nil {
				err = errors.Join(err, failure)
			}
		default:
			_ = b.run(ctx, call, list, false) // logged; the call has succeeded
			if outer != nil {
				outer.add(slices.DeleteFunc(list, func(c *compensation) bool { return c.due.Load() })...)
			}
		}
	}()
	err = next(nested.WithValue(ctx, s), call)
	returned = true
	return err
}

// patience is how long a caller waits for compensations while its own transaction is open.
const patience = time.Second

// runBeside runs the compensations of a failed call before its caller goes on to try something
// else. One that needs a connection or a lock which the caller's transaction holds would wait for
// ever, so after a while the caller goes on, and waits again when that transaction has ended.
func (b *boundary) runBeside(ctx context.Context, call *interceptor.Invocation, list []*compensation) error {
	done, fork := make(chan error, 1), call.Fork()
	go func() {
		var err error
		defer func() { done <- err }()
		err = b.run(ctx, fork, list, true)
	}()
	select {
	case err := <-done:
		return err
	case <-time.After(patience):
		transaction.AfterEnd(ctx, func(context.Context, transaction.Outcome) error { <-done; return nil }) // logged
		return nil
	}
}

// run runs all the compensations, or only those that are due. It logs a failure as
// well as returning it, since a retry or a fallback may discard the error.
func (b *boundary) run(ctx context.Context, call *interceptor.Invocation, list []*compensation, all bool) error {
	ctx = nested.Detach(context.WithoutCancel(ctx))
	var errs []error
	for _, c := range slices.Backward(list) {
		if !all && !c.due.Load() {
			continue
		}
		if err := c.call(ctx, call); err != nil {
			b.logger.LogAttrs(ctx, slog.LevelError, "undo: a compensation failed", slog.String("handler", call.Handler().Name), slog.Any("error", err))
			errs = append(errs, fmt.Errorf("undo: %w", err))
		}
	}
	return errors.Join(errs...)
}

func (c *compensation) call(ctx context.Context, call *interceptor.Invocation) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = call.Recovered(value)
		}
	}()
	return c.run(ctx)
}
