package transaction

import (
	"context"
	"database/sql"
	"database/sql/driver"
)

// txProxy is a *sql.Tx of an aware pool that forwards to a command's transaction. It exists because only
// database/sql can make a *sql.Tx, *sql.Rows or *sql.Stmt. Those made through the proxy lock connLock like any
// other statement.
type txProxy struct {
	db      *sql.DB
	tx      *sql.Tx
	private bool // db was opened for this proxy
}

type proxyKey struct{}

// txProxy returns the transaction as a *sql.Tx of the aware pool db. For a nil db it opens one.
func (t *sqlTx) txProxy(db *sql.DB) (*sql.Tx, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, v := range t.proxies {
		if v.db == db || db == nil {
			return v.tx, nil
		}
	}
	if t.proxiesClosed {
		return nil, errEnded
	}
	v := txProxy{db: db, private: db == nil}
	if v.private {
		v.db = newAwarePool(t.pool, false).outer
	}
	var err error
	if v.tx, err = v.db.BeginTx(context.WithValue(context.Background(), proxyKey{}, t), nil); err != nil {
		return nil, err
	}
	t.proxies = append(t.proxies, v)
	return v.tx, nil
}

// Shared returns the transaction as a *sql.Tx whose statements take turns with all others.
func (t *sqlTx) Shared() *sql.Tx {
	if t.tree == nil {
		return t.tx
	}
	tx, err := t.txProxy(nil)
	if err != nil {
		return finishedTx()
	}
	return tx
}

// closeProxies waits for their statements, so its caller must not hold connLock.
func (t *sqlTx) closeProxies() {
	t.mu.Lock()
	proxies := t.proxies
	t.proxies, t.proxiesClosed = nil, true
	t.mu.Unlock()
	for _, v := range proxies { // neither call reaches the database
		if _ = v.tx.Rollback(); v.private {
			_ = v.db.Close()
		}
	}
}

// proxyDriverTx is the driver's side of a txProxy.
type proxyDriverTx struct{ conn *sqlTx }

func (v proxyDriverTx) Commit() error { return v.Rollback() }

func (v proxyDriverTx) Rollback() error {
	t := v.conn.tree
	t.connLock.Lock()
	defer t.connLock.Unlock()
	if t.isClosed() {
		return sql.ErrTxDone
	}
	return t.abort(context.Background(), errEndedByHand)
}

// failingConnector is a connector whose every connection fails with err.
type failingConnector struct{ err error }

func (r failingConnector) Connect(context.Context) (driver.Conn, error) { return nil, r.err }
func (r failingConnector) Open(string) (driver.Conn, error)             { return nil, r.err }
func (r failingConnector) Driver() driver.Driver                        { return r }

// failedRow returns a row whose Scan fails with err.
func failedRow(err error) *sql.Row {
	db := sql.OpenDB(failingConnector{err})
	defer db.Close() //nolint:errcheck // it has no connection
	return db.QueryRowContext(context.Background(), "")
}

// finishedTx returns a *sql.Tx on which everything fails with sql.ErrTxDone.
func finishedTx() *sql.Tx {
	db := newAwarePool(nil, false).outer
	defer db.Close() //nolint:errcheck // it has no connection
	// With no real pool behind it, neither call can fail.
	tx, _ := db.BeginTx(context.WithValue(context.Background(), proxyKey{}, &sqlTx{tree: &tree{closed: true}}), nil)
	_ = tx.Rollback()
	return tx
}
