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
// is open now is rolled back. It also runs if a call that no transaction governs fails, such as
// a command with tags.NoTransaction, even if its caller carries on and commits.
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
			if outcome != transaction.Committed {
				c.due.Store(true)
			}
			return nil
		})
	}
	return nil
}

type compensation struct {
	run func(context.Context) error
	due atomic.Bool // its call has failed, or its transaction or savepoint did not commit

	// before is the handler of the failed call, if the compensation is to run before that is called again.
	before *boundary
}

// scope collects the compensations of one call.
type scope struct {
	outer  *scope
	joined atomic.Bool // a nested command has joined the transaction

	mu     sync.Mutex
	list   []*compensation
	closed bool
}

// add registers a compensation in s, or in the caller's scope if s is closed. That happens when a facade's
// method has returned its context.
func (s *scope) add(c ...*compensation) bool {
	if s == nil {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return s.outer.add(c...)
	}
	s.list = append(s.list, c...)
	return true
}

func (s *scope) close() []*compensation {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	return s.list
}

// takeBefore removes and returns what is to run before the handler of b is called again.
func (s *scope) takeBefore(b *boundary) (taken []*compensation) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		s.list = slices.DeleteFunc(s.list, func(c *compensation) bool {
			if c.before == b {
				taken = append(taken, c)
			}
			return c.before == b
		})
	}
	return taken
}

type boundary struct {
	logger   *slog.Logger
	refused  func(*interceptor.Invocation) bool
	governed bool // see transaction.Governs
}

func (b *boundary) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) (err error) {
	outer, _ := nested.Value[*scope](ctx)
	inTransaction := transaction.Active(ctx)
	if outer != nil && inTransaction {
		if b.governed { // its fate is the transaction's, which ends further out
			for s := outer; s != nil; s = s.outer {
				s.joined.Store(true)
			}
			return next(ctx, call)
		}
		b.runEarly(ctx, call, outer.takeBefore(b))
	}
	s, returned := &scope{outer: outer}, false
	defer func() {
		list := s.close()
		if len(list) == 0 {
			return
		}
		failed := !returned || err != nil || b.refused(call)
		switch {
		case inTransaction && b.handOver(s, failed):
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

// handOver passes the compensations of a call inside a transaction to its caller. If the call failed, they run
// whatever the transaction does, but only after it ends: they may need its connection or its locks, or have to
// see its writes.
func (b *boundary) handOver(s *scope, failed bool) bool {
	for _, c := range s.list {
		if c.before = nil; failed {
			c.due.Store(true)
		}
		if failed && !s.joined.Load() {
			c.before = b
		}
	}
	return s.outer.add(s.list...)
}

// compensationWait is how long a call waits for compensations while its caller's transaction is open.
const compensationWait = time.Second

// runEarly compensates for a handler's failed call before its next, so that a late refund cannot
// take back the charge of a later attempt. A compensation that needs the open transaction's
// connection would wait for ever, so after a while the call goes on.
func (b *boundary) runEarly(ctx context.Context, call *interceptor.Invocation, list []*compensation) {
	if len(list) == 0 {
		return
	}
	done, fork := make(chan struct{}), call.Fork()
	go func() {
		defer close(done)
		_ = b.run(ctx, fork, list, true) // logged
	}()
	select {
	case <-done:
	case <-time.After(compensationWait):
		transaction.AfterEnd(ctx, func(context.Context, transaction.Outcome) error { <-done; return nil })
	}
}

// run runs all the compensations, or only those that are due. It logs a failure as
// well as returning it, since a retry or a fallback may discard the error.
func (b *boundary) run(ctx context.Context, call *interceptor.Invocation, list []*compensation, all bool) error {
	ctx = nested.Awaited(context.WithoutCancel(ctx))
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
