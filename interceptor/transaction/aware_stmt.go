package transaction

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"slices"
	"sync/atomic"
)

// stmt is a statement that was prepared on a handle. Each run may go somewhere else, so it is
// prepared again wherever it first runs.
type stmt struct {
	h      *handle
	query  string
	use    int         // of the handle, in which it was prepared
	shared *sharedStmt // nil if it was prepared in a transaction of the handle, and ends with that

	on        Querier // the handle's session or own transaction, if onSession is set
	onSession *sql.Stmt
	last      *sqlTx // the last command's transaction that it ran in
}

// sharedStmt stands for one text on all handles. database/sql prepares a statement anew on each
// handle, and those must lead to one real statement, since that can have state, as COPY has.
type sharedStmt struct {
	users  int // guarded by the pool's mu
	onPool atomic.Pointer[sql.Stmt]
}

func (h *handle) Prepare(query string) (driver.Stmt, error) {
	return h.PrepareContext(context.Background(), query)
}

func (h *handle) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	s := &stmt{h: h, query: query, use: h.uses}
	if h.own == nil && h.joined == nil {
		s.shared = h.pool.share(query)
	}
	conn, under, err := h.transactionFor(ctx)
	if err == nil && conn == nil {
		_, err = s.outside(ctx)
		err = h.checked(ctx, err)
	} else if err == nil {
		err = conn.run(ctx, under, h.holder, readOnlyQuery, func() error { _, err := s.inside(ctx, conn); return err })
	}
	if err != nil {
		_ = s.Close() // nothing was prepared
		return nil, err
	}
	return s, nil
}

func (p *awarePool) share(query string) *sharedStmt {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.prepared == nil {
		p.prepared = map[string]*sharedStmt{}
	}
	if p.prepared[query] == nil {
		p.prepared[query] = new(sharedStmt)
	}
	p.prepared[query].users++
	return p.prepared[query]
}

// unshare reports whether that was the last user.
func (p *awarePool) unshare(query string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.prepared[query].users--; p.prepared[query].users > 0 {
		return false
	}
	delete(p.prepared, query)
	return true
}

// outside returns the real statement for a run outside a command's transaction. One that is run
// after its handle has been put back is the pool's, and not that of a sql.Conn, so it needs no session.
func (s *stmt) outside(ctx context.Context) (*sql.Stmt, error) {
	if s.shared != nil && s.use != s.h.uses && s.h.own == nil {
		return s.shared.prepare(ctx, s.h.pool.real, s.query)
	}
	on, err := s.h.querier(ctx)
	if err != nil || on == s.on {
		return s.onSession, err
	}
	if err := s.leaveSession(); err != nil {
		return nil, err
	}
	if s.onSession, err = on.PrepareContext(ctx, s.query); err == nil {
		s.h.sessionStmts = append(slices.DeleteFunc(s.h.sessionStmts, func(s *stmt) bool { return s.on == nil }), s)
		s.on = on
	}
	return s.onSession, err
}

func (s *sharedStmt) prepare(ctx context.Context, pool *sql.DB, query string) (*sql.Stmt, error) {
	if prepared := s.onPool.Load(); prepared != nil {
		return prepared, nil
	}
	prepared, err := pool.PrepareContext(ctx, query)
	if err == nil && !s.onPool.CompareAndSwap(nil, prepared) {
		return s.onPool.Load(), prepared.Close()
	}
	return prepared, err
}

func (s *stmt) leaveSession() (err error) {
	if s.onSession != nil {
		err = s.onSession.Close()
	}
	s.on, s.onSession = nil, nil
	return err
}

// key identifies the statement within a command's transaction.
func (s *stmt) key() any {
	if s.shared != nil {
		return s.shared
	}
	return s
}

// inside returns the real statement for a run in conn. The caller holds connLock.
func (s *stmt) inside(ctx context.Context, conn *sqlTx) (*sql.Stmt, error) {
	s.last = conn
	conn.mu.Lock()
	prepared := conn.prepared[s.key()]
	conn.mu.Unlock()
	if prepared != nil {
		return prepared, nil
	}
	prepared, err := conn.tx.PrepareContext(ctx, s.query)
	if err != nil {
		return nil, err
	}
	conn.mu.Lock()
	defer conn.mu.Unlock()
	if conn.prepared == nil {
		conn.prepared = map[any]*sql.Stmt{}
	}
	conn.prepared[s.key()] = prepared
	return prepared, nil
}

func (s *stmt) Close() error {
	err := s.leaveSession()
	if s.shared != nil {
		if !s.h.pool.unshare(s.query) {
			return err
		}
		if prepared := s.shared.onPool.Load(); prepared != nil {
			err = joinErrors(err, prepared.Close())
		}
	}
	if s.last != nil { // any other transaction closes its statements when it ends
		err = joinErrors(err, s.last.closeStmt(s.key()))
	}
	return err
}

// closeStmt closes a statement now if the connection is free, and otherwise before its next use.
// It must not wait, since database/sql holds the lock of the whole aware pool.
func (t *sqlTx) closeStmt(key any) error {
	t.mu.Lock()
	if prepared := t.prepared[key]; prepared != nil {
		delete(t.prepared, key)
		t.unwanted = append(t.unwanted, prepared)
	}
	t.mu.Unlock()
	if !t.tree.connLock.TryLock() {
		return nil
	}
	defer t.tree.connLock.Unlock()
	if t.rows != nil || t.released {
		return nil
	}
	err := t.closeUnwanted()
	t.failed(context.Background(), err)
	return err
}

func (t *sqlTx) closeUnwanted() (err error) {
	t.mu.Lock()
	unwanted := t.unwanted
	t.unwanted = nil
	t.mu.Unlock()
	for _, prepared := range unwanted {
		err = joinErrors(err, prepared.Close())
	}
	return err
}

// NumInput leaves it to the real statement to count the arguments.
func (s *stmt) NumInput() int { return -1 }

func (s *stmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return s.h.exec(ctx, s.query, s, args)
}

func (s *stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return s.h.query(ctx, s.query, s, args)
}

// database/sql calls the methods above in place of these two.

func (s *stmt) Exec([]driver.Value) (driver.Result, error) { return nil, errors.ErrUnsupported }
func (s *stmt) Query([]driver.Value) (driver.Rows, error)  { return nil, errors.ErrUnsupported }
