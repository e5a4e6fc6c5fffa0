package transaction

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"

	"github.com/fxweave/fxweave/interceptor"
)

// boundary is the interceptor of one handler.
type boundary struct {
	manager Manager
	options sql.TxOptions
	logger  *slog.Logger
	failed  func(*interceptor.Invocation) bool

	// mustJoin is set if the handler is injected into one that has a transaction.
	mustJoin bool
}

func (b *boundary) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	if u := unitOf(ctx); u != nil {
		return b.join(ctx, u, call, next)
	}
	if b.mustJoin && call.Orphaned() {
		return fmt.Errorf("%w: %v was reached through a handler that dropped its context: "+
			"pass on the ctx that Handle received, or nested.Detach(ctx) for a transaction of its own", ErrCannotJoin, call.Handler())
	}
	return b.own(ctx, call, next)
}

// own runs the call that begins the unit of work and ends it.
func (b *boundary) own(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) (err error) {
	u := &unit{logger: b.logger, owner: call.Handler()}
	if err := u.enlist(ctx, b.manager, b.options); err != nil {
		return err
	}
	s := u.newScope(interceptor.WatchFailures(ctx, u.failed))
	returned := false
	defer func() {
		if !returned { // a panic or runtime.Goexit, which goes on from here
			s.close()
			u.close()
			u.report(ctx, "rollback failed", u.rollback(ctx))
		}
	}()
	err = next(s, call)
	refused := err == nil && b.failed(call)
	if err == nil && !refused && ctx.Err() == nil {
		err = u.flush(s)
	}
	returned = true
	s.close()

	cause := u.close()
	switch {
	case refused:
		u.report(ctx, "rollback failed", u.rollback(ctx))
		return nil
	case err == nil && cause == nil && ctx.Err() == nil:
		return u.commit(ctx)
	}
	err = explain(ctx, err, cause)
	if failure := u.rollback(ctx); failure != nil {
		return errors.Join(err, failure)
	}
	return err
}

// join runs a nested call inside the unit. If it fails, the unit is doomed before it
// can commit, and whatever an interceptor further out makes of the error.
func (b *boundary) join(ctx context.Context, u *unit, call *interceptor.Invocation, next interceptor.Next) error {
	if err := u.enter(); err != nil {
		return err
	}
	defer u.leave()
	if err := u.enlist(ctx, b.manager, b.options); err != nil {
		return err
	}
	s := u.newScope(ctx)
	failure := errPanicked
	defer func() {
		if s.close(); failure != nil {
			u.failed(call.Handler(), failure)
		}
	}()
	err := next(s, call)
	if failure = err; err == nil && b.failed(call) {
		failure = ErrFailedResult
	}
	return err
}

// explain returns the error for work that is being rolled back. err is what the
// work returned, and cause is the failure of a nested call, if there was one.
func explain(ctx context.Context, err error, cause *doom) error {
	switch {
	case cause == nil && err == nil:
		return fmt.Errorf("transaction: rolled back: %w", ctx.Err())
	case cause == nil || errors.Is(err, cause.failure):
		return err
	case err == nil:
		return cause.err
	}
	// The cause may be all that explains err: after a failed statement, PostgreSQL
	// answers every other with "current transaction is aborted".
	return errors.Join(err, cause.err)
}
