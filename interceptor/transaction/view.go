package transaction

import (
	"context"
	"database/sql"
	"database/sql/driver"
)

// view is a *sql.Tx of an aware pool that stands for a command's transaction as a whole. Only
// database/sql can make a *sql.Tx, *sql.Rows or *sql.Stmt, and a view makes ones that lead here.
type view struct {
	db      *sql.DB
	tx      *sql.Tx
	private bool // db was opened for this view
}

type viewKey struct{}

// view returns the transaction as a *sql.Tx of the aware pool db. For a nil db it opens one.
func (t *sqlTx) view(db *sql.DB) (*sql.Tx, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, v := range t.views {
		if v.db == db || db == nil {
			return v.tx, nil
		}
	}
	if t.viewsEnded {
		return nil, errEnded
	}
	v := view{db: db, private: db == nil}
	if v.private {
		v.db = newAwarePool(t.pool, false).outer
	}
	var err error
	if v.tx, err = v.db.BeginTx(context.WithValue(context.Background(), viewKey{}, t), nil); err != nil {
		return nil, err
	}
	t.views = append(t.views, v)
	return v.tx, nil
}

// Shared returns the transaction as a *sql.Tx whose statements take turns with all others.
func (t *sqlTx) Shared() *sql.Tx {
	if t.tree == nil {
		return t.tx
	}
	tx, err := t.view(nil)
	if err != nil {
		return finishedTx()
	}
	return tx
}

// closeViews waits for their statements, so its caller must not have the turn.
func (t *sqlTx) closeViews() {
	t.mu.Lock()
	views := t.views
	t.views, t.viewsEnded = nil, true
	t.mu.Unlock()
	for _, v := range views { // neither call reaches the database
		if _ = v.tx.Rollback(); v.private {
			_ = v.db.Close()
		}
	}
}

// viewTx is the driver's side of a view.
type viewTx struct{ conn *sqlTx }

func (v viewTx) Commit() error { return v.Rollback() }

func (v viewTx) Rollback() error {
	t := v.conn.tree
	t.turn.Lock()
	defer t.turn.Unlock()
	if t.isClosed() {
		return sql.ErrTxDone
	}
	return t.abort(context.Background(), errEndedByHand)
}

// refusing is a connector whose every connection fails with err.
type refusing struct{ err error }

func (r refusing) Connect(context.Context) (driver.Conn, error) { return nil, r.err }
func (r refusing) Open(string) (driver.Conn, error)             { return nil, r.err }
func (r refusing) Driver() driver.Driver                        { return r }

// failedRow returns a row whose Scan fails with err.
func failedRow(err error) *sql.Row {
	db := sql.OpenDB(refusing{err})
	defer db.Close() //nolint:errcheck // it has no connection
	return db.QueryRowContext(context.Background(), "")
}

// finishedTx returns a *sql.Tx on which everything fails with sql.ErrTxDone.
func finishedTx() *sql.Tx {
	db := newAwarePool(nil, false).outer
	defer db.Close() //nolint:errcheck // it has no connection
	// With no real pool behind it, neither call can fail.
	tx, _ := db.BeginTx(context.WithValue(context.Background(), viewKey{}, &sqlTx{tree: &tree{closed: true}}), nil)
	_ = tx.Rollback()
	return tx
}
