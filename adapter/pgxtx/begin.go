package pgxtx

import (
	"bytes"
	"context"
	"errors"
	"runtime"
	"slices"

	"github.com/jackc/pgx/v5"
)

// ownSavepoint is one that the application has set with Begin on the result of [SQL].
type ownSavepoint struct {
	parent     *ownSavepoint
	goroutine  string
	overlapped bool // another goroutine has run a statement, and not through it
}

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
		s.overlapped = s.overlapped || !through.isWithin(s) && s.goroutine != goroutine()
	}
}

func (t sharedTx) Begin(ctx context.Context) (pgx.Tx, error) {
	nested := sharedTx{conn: t.conn, origin: t.origin, own: &ownSavepoint{parent: t.own, goroutine: goroutine()}}
	if err := t.run(ctx, "", func() (err error) {
		if nested.Tx, err = t.Tx.Begin(ctx); err == nil {
			t.conn.own = append(t.conn.own, nested.own)
		}
		return err
	}); err != nil {
		return nil, err
	}
	return nested, nil
}

func (t sharedTx) Commit(ctx context.Context) error {
	return t.end(ctx, func() error { return t.Tx.Commit(ctx) })
}

func (t sharedTx) Rollback(ctx context.Context) error {
	return t.end(ctx, func() error {
		if t.own.overlapped {
			t.conn.spoilt = errOverlap
			return errOverlap
		}
		return t.Tx.Rollback(ctx)
	})
}

func (t sharedTx) end(ctx context.Context, how func() error) error {
	return t.run(ctx, aRead, func() error {
		if t.own == nil {
			t.conn.spoilt = errEndedByHand
			return errEndedByHand
		}
		at := slices.Index(t.conn.own, t.own)
		if at < 0 {
			return pgx.ErrTxClosed
		}
		t.conn.own = slices.Delete(t.conn.own, at, at+1)
		return how()
	})
}
