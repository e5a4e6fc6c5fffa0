package pgxtx

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"runtime"
	"slices"

	"github.com/jackc/pgx/v5"
)

// ownSavepoint is one that the application has set with Begin on the result of [SQL]. Goroutines
// end theirs in any order, so one that has finished stays until those above it have.
type ownSavepoint struct {
	tx        pgx.Tx
	parent    *ownSavepoint
	goroutine string

	used       bool // for a statement of its own
	overlapped bool // another goroutine has run a statement, and not through it
	finished   bool
}

var errLeftOpen = errors.New("pgxtx: a transaction that was begun inside the command is still open: call its Commit or Rollback before returning")

var errOverlap = errors.New("pgxtx: a savepoint that was rolled back had overlapped another goroutine's work, " +
	"so everything was rolled back: do not use the transaction from other goroutines between Begin and Rollback")

// goroutine names the calling goroutine. Begin derives no context, so nothing else tells the
// statements of its caller from those of others.
func goroutine() string {
	var header [32]byte // "goroutine 18 [running]:"
	name, _, _ := bytes.Cut(header[:runtime.Stack(header[:], false)], []byte("["))
	return string(name)
}

func (s *ownSavepoint) isWithin(outer *ownSavepoint) bool {
	return s != nil && (s == outer || s.parent.isWithin(outer))
}

// noteStatement tells the open savepoints of a statement that runs through one of them, or through none.
func (c *connection) noteStatement(through *ownSavepoint) {
	for _, s := range c.own {
		if through.isWithin(s) {
			s.used = true
		} else if !s.finished && s.goroutine != goroutine() {
			s.overlapped = true
		}
	}
}

func (t sharedTx) Begin(ctx context.Context) (pgx.Tx, error) {
	s := &ownSavepoint{parent: t.own, goroutine: goroutine()}
	if err := t.run(ctx, "", func() (err error) {
		if s.tx, err = t.Tx.Begin(ctx); err == nil {
			t.conn.own = append(t.conn.own, s)
		}
		return err
	}); err != nil {
		return nil, err
	}
	return sharedTx{Tx: s.tx, conn: t.conn, origin: t.origin, own: s}, nil
}

func (t sharedTx) Commit(ctx context.Context) error {
	return t.end(ctx, func(ctx context.Context) error { return t.conn.releaseFinished(ctx) })
}

func (t sharedTx) Rollback(ctx context.Context) error {
	return t.end(ctx, func(ctx context.Context) error {
		if t.own.overlapped {
			return errOverlap
		}
		at := slices.Index(t.conn.own, t.own)
		for _, above := range t.conn.own[at:] {
			above.finished = true
		}
		t.conn.own = t.conn.own[:at]
		if err := t.Tx.Rollback(ctx); err != nil {
			return err
		}
		return t.conn.releaseFinished(ctx)
	})
}

// end releases or rolls back a savepoint. If that fails, the whole transaction is marked as failed, since the
// savepoint's writes would otherwise be committed.
func (t sharedTx) end(ctx context.Context, how func(context.Context) error) error {
	ctx = context.WithoutCancel(ctx)
	err := t.run(ctx, readOnlyQuery, func() error {
		if t.own == nil {
			return errEndedByHand
		}
		t.own.finished = true
		return how(ctx)
	})
	if err != nil && !errors.Is(err, pgx.ErrTxClosed) && !errors.Is(err, sql.ErrTxDone) && t.conn != nil {
		t.conn.mu.Lock()
		defer t.conn.mu.Unlock()
		t.conn.spoilt = err
	}
	return err
}

func (c *connection) releaseFinished(ctx context.Context) error {
	for top := len(c.own) - 1; top >= 0 && c.own[top].finished; top-- {
		s := c.own[top]
		c.own = c.own[:top]
		if err := s.tx.Commit(ctx); err != nil {
			return err
		}
	}
	return nil
}
