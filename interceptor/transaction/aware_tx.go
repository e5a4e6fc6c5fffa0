package transaction

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/fxweave/fxweave/interceptor/transaction/internal/sqltext"
)

func (h *handle) Begin() (driver.Tx, error) {
	return h.BeginTx(context.Background(), driver.TxOptions{})
}

func (h *handle) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	if conn, ok := ctx.Value(proxyKey{}).(*sqlTx); ok {
		h.joined = conn
		return handleTx{h, proxyDriverTx{conn}}, nil
	}
	options := sql.TxOptions{Isolation: sql.IsolationLevel(opts.Isolation), ReadOnly: opts.ReadOnly}
	conn, under, err := h.transactionFor(ctx)
	if err != nil {
		return nil, err
	}
	if conn == nil {
		return h.beginOwn(ctx, options)
	}
	if err := conn.admit(ctx, under, options.Isolation); err != nil {
		return nil, err
	}
	tx := &savepointTx{ctx: ctx, conn: conn}
	tx.base = &savepoint{holder: tx}
	if err := conn.tree.openSavepoint(ctx, tx.base, under); err != nil {
		return nil, err
	}
	h.joined, h.holder = conn, tx
	return handleTx{h, tx}, nil
}

// admit refuses a savepoint that asks for more isolation than the transaction has.
func (t *sqlTx) admit(ctx context.Context, under *savepoint, want sql.IsolationLevel) error {
	have := t.db.options.Isolation
	if want <= have || have == sql.LevelDefault && want <= sql.LevelReadCommitted { // no default is lower
		return nil
	}
	var d dialect
	if err := t.run(ctx, under, nil, readOnlyQuery, func() error { d = t.knownDialect(ctx); return nil }); err != nil || d == sqlite { // always serializable
		return err
	}
	return t.db.admit(sql.TxOptions{Isolation: want, ReadOnly: true})
}

// handleTx frees its handle when it ends.
type handleTx struct {
	h  *handle
	tx driver.Tx
}

func (t handleTx) Commit() error   { return t.end(t.tx.Commit) }
func (t handleTx) Rollback() error { return t.end(t.tx.Rollback) }

func (t handleTx) end(how func() error) error {
	t.h.own, t.h.joined, t.h.holder = nil, nil, nil
	return how()
}

// ownTx is an ordinary transaction, which the application has begun outside a command.
type ownTx struct {
	pool    *awarePool
	tx      *sql.Tx
	begunIn *readWatch

	committed    atomic.Bool
	unknownReads atomic.Int64 // queries whose context did not say whom they were for
}

func (h *handle) beginOwn(ctx context.Context, options sql.TxOptions) (driver.Tx, error) {
	session, err := h.connect(ctx)
	if err != nil {
		return nil, err
	}
	tx, err := session.BeginTx(ctx, &options)
	if err != nil {
		return nil, h.checked(ctx, err)
	}
	p := h.pool
	h.own = &ownTx{pool: p, tx: tx, begunIn: readWatchOf(ctx)}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.open == nil {
		p.open = map[*ownTx]struct{}{}
	}
	p.open[h.own] = struct{}{}
	return handleTx{h, h.own}, nil
}

func (t *ownTx) Commit() error {
	defer t.forget()
	err := t.tx.Commit()
	t.committed.Store(err == nil)
	return err
}

func (t *ownTx) Rollback() error {
	defer t.forget()
	return t.tx.Rollback()
}

func (t *ownTx) forget() {
	t.pool.mu.Lock()
	defer t.pool.mu.Unlock()
	delete(t.pool.open, t)
}

// savepointTx is a transaction that the application has begun inside a command.
type savepointTx struct {
	ctx   context.Context // of BeginTx
	conn  *sqlTx
	base  *savepoint
	named []namedSavepoint
}

type namedSavepoint struct {
	name string
	*savepoint
}

func (t *savepointTx) Commit() error {
	if err := t.releaseFrom(0); err != nil {
		return err
	}
	return t.conn.tree.release(t.ctx, t.base)
}

func (t *savepointTx) Rollback() error {
	return joinErrors(t.conn.tree.rollBackTo(t.ctx, t.base, nil), t.dropFrom(0))
}

// namedSavepoint carries out query if it is about a savepoint, as ORMs send for their nested
// transactions. Those go on the tree's stack like all others, so that none harms another.
func (t *savepointTx) namedSavepoint(ctx context.Context, query string) (handled bool, _ error) {
	verb, name := sqltext.Savepoint(query)
	if verb == "" {
		return false, nil
	}
	tree := t.conn.tree
	if verb != "SAVEPOINT" {
		at := -1
		for n, s := range t.named {
			if s.name == name {
				at = n
			}
		}
		if at < 0 {
			return true, fmt.Errorf("transaction: there is no savepoint %q: set it in the same transaction first", name)
		}
		if verb == "RELEASE" {
			return true, t.releaseFrom(at)
		}
		if err := joinErrors(tree.rollBackTo(ctx, t.named[at].savepoint, nil), t.dropFrom(at)); err != nil {
			return true, err
		}
	}
	s := &savepoint{holder: t} // ROLLBACK TO also leaves its savepoint in place
	if err := tree.openSavepoint(ctx, s, t.base); err != nil {
		return true, err
	}
	t.named = append(t.named, namedSavepoint{name, s})
	return true, nil
}

func (t *savepointTx) releaseFrom(at int) (err error) {
	for _, s := range slices.Backward(t.named[at:]) {
		if err == nil {
			err = t.conn.tree.release(t.ctx, s.savepoint)
		}
	}
	t.named = t.named[:at]
	return err
}

// dropFrom ends the named savepoints that a rollback has gone past.
func (t *savepointTx) dropFrom(at int) (err error) {
	for _, s := range slices.Backward(t.named[at:]) {
		if err == nil {
			err = t.conn.tree.rollBackTo(t.ctx, s.savepoint, nil)
		}
	}
	t.named = t.named[:at]
	return err
}
