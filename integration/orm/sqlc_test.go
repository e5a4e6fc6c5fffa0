package orm_test

import (
	"context"
	"database/sql"
)

// DBTX and queries have the shape of sqlc's output, with emit_prepared_queries.
type DBTX interface {
	ExecContext(context.Context, string, ...any) (sql.Result, error)
	PrepareContext(context.Context, string) (*sql.Stmt, error)
	QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	QueryRowContext(context.Context, string, ...any) *sql.Row
}

type queries struct {
	db                     DBTX
	tx                     *sql.Tx
	insertStmt, selectStmt *sql.Stmt // nil unless prepared
}

const insertItem = "INSERT INTO items (id) VALUES ($1)"

func (q queries) WithTx(tx *sql.Tx) queries {
	q.db, q.tx = tx, tx
	return q
}

func (q queries) bind(ctx context.Context, stmt *sql.Stmt) *sql.Stmt {
	if q.tx != nil {
		return q.tx.StmtContext(ctx, stmt)
	}
	return stmt
}

func (q queries) insert(ctx context.Context, id int) (err error) {
	if q.insertStmt != nil {
		_, err = q.bind(ctx, q.insertStmt).ExecContext(ctx, id) //nolint:sqlclosecheck // it outlives the call
	} else {
		_, err = q.db.ExecContext(ctx, insertItem, id)
	}
	return err
}

func (q queries) each(ctx context.Context, fn func(int) error) (err error) {
	var rows *sql.Rows
	if q.selectStmt != nil {
		rows, err = q.bind(ctx, q.selectStmt).QueryContext(ctx) //nolint:sqlclosecheck // it outlives the call
	} else {
		rows, err = q.db.QueryContext(ctx, selectItems)
	}
	if err != nil {
		return err
	}
	return scanEach(rows, fn)
}

// sqlcStore is what an application writes round the generated code.
type sqlcStore struct {
	queries
	pool *sql.DB
}

func newSQLCStore(db *sql.DB) store { return sqlcStore{queries{db: db}, db} }

// newPreparedSQLCStore prepares at start-up, long before any command.
func newPreparedSQLCStore(db *sql.DB) (_ store, err error) {
	q := queries{db: db}
	if q.insertStmt, err = db.PrepareContext(context.Background(), insertItem); err != nil {
		return nil, err
	}
	q.selectStmt, err = db.PrepareContext(context.Background(), selectItems)
	return sqlcStore{q, db}, err
}

func (s sqlcStore) inTx(ctx context.Context, fn func(store) error) error {
	tx, err := s.pool.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	return finish(tx, fn(sqlcStore{s.WithTx(tx), s.pool}))
}
