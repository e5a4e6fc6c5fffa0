package riverqueue

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// Neither pgx nor database/sql sets a time limit, so a connection that has gone silent would hold a
// statement for good. These are the limits for a statement whose context has none. They include
// the wait for a connection, which on the application's pool may be a wait for a handler.
const (
	applicationPoolDeadline = 30 * time.Second
	bookkeepingDeadline     = 10 * time.Second
)

// withDeadline leaves a deadline that ctx has already, such as that of an attempt.
func withDeadline(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	if _, has := ctx.Deadline(); has {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, limit)
}

// deadlineSession gives each statement of a pool a deadline.
type deadlineSession struct {
	session
	limit time.Duration
}

func (l deadlineSession) exec(ctx context.Context, statement string, args ...any) (int64, error) {
	ctx, cancel := withDeadline(ctx, l.limit)
	defer cancel()
	return l.session.exec(ctx, statement, args...)
}

func (l deadlineSession) scan(ctx context.Context, query string, args, dest []any, row func()) error {
	ctx, cancel := withDeadline(ctx, l.limit)
	defer cancel()
	return l.session.scan(ctx, query, args, dest, row)
}

// deadlineTracer does the same for River's statements on the bookkeeping pool. The one that fetches
// jobs has no deadline, and no other fetch from its queue begins until it has returned.
type deadlineTracer struct{}

type cancelKey struct{}

func (deadlineTracer) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	ctx, cancel := withDeadline(ctx, bookkeepingDeadline)
	return context.WithValue(ctx, cancelKey{}, cancel)
}

func (deadlineTracer) TraceQueryEnd(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryEndData) {
	if cancel, ok := ctx.Value(cancelKey{}).(context.CancelFunc); ok {
		cancel()
	}
}
