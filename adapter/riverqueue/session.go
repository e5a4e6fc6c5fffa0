package riverqueue

import (
	"context"
	"database/sql"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// session is a pool or a transaction, of either driver. Parameters are written $1.
type session interface {
	// exec returns the number of rows that the statement changed.
	exec(ctx context.Context, statement string, args ...any) (int64, error)
	// scan reads each row into dest, and calls row.
	scan(ctx context.Context, query string, args, dest []any, row func()) error
	// handle returns the driver's own value.
	handle() any
}

func scanOne(ctx context.Context, s session, query string, args []any, dest ...any) (found bool, _ error) {
	err := s.scan(ctx, query, args, dest, func() { found = true })
	return found, err
}

func scanColumn[T any](ctx context.Context, s session, query string, args ...any) ([]T, error) {
	var all []T
	var value T
	err := s.scan(ctx, query, args, []any{&value}, func() { all = append(all, value) })
	return all, err
}

type sqlSession struct {
	transaction.Querier
	sqlite bool
}

func onSQL(db *sql.DB, e riverDriver, sqlite bool) *Database {
	manager := transaction.SQLManager(db)
	return &Database{
		riverDriver: e,
		manager:     manager,
		deadline:    applicationPoolDeadline,
		knownSchema: new(atomic.Pointer[schema]),
		sessionOf: func(ctx context.Context) session {
			if tx, ok := transaction.Current(ctx, manager); ok {
				return sqlSession{tx.(interface{ Shared() *sql.Tx }).Shared(), sqlite}
			}
			return sqlSession{db, sqlite}
		},
		transact: func(ctx context.Context, fn func(session) error) error {
			tx, err := db.BeginTx(ctx, nil)
			if err != nil {
				return err
			}
			defer tx.Rollback() //nolint:errcheck // it fails after a commit, and otherwise adds nothing to fn's error
			if err := fn(sqlSession{tx, sqlite}); err != nil {
				return err
			}
			return tx.Commit()
		},
	}
}

// text rewrites $1 as ?1, which every SQLite driver binds by its number. It leaves a JSON path alone.
func (s sqlSession) text(statement string) string {
	if s.sqlite {
		return strings.ReplaceAll(strings.ReplaceAll(statement, "$", "?"), "'?.", "'$.")
	}
	return statement
}

func (s sqlSession) handle() any { return s.Querier }

func (s sqlSession) exec(ctx context.Context, statement string, args ...any) (int64, error) {
	result, err := s.ExecContext(ctx, s.text(statement), args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func (s sqlSession) scan(ctx context.Context, query string, args, dest []any, row func()) error {
	rows, err := s.QueryContext(ctx, s.text(query), args...)
	if err != nil {
		return err
	}
	defer rows.Close() //nolint:errcheck // rows.Err has the error
	for rows.Next() {
		if err := rows.Scan(dest...); err != nil {
			return err
		}
		row()
	}
	return rows.Err()
}

type pgxTx = pgx.Tx

type pgxSession struct{ pgxtx.Querier }

func onPgx(pool *pgxpool.Pool, e riverDriver) *Database {
	return &Database{
		riverDriver: e,
		manager:     pgxtx.Manager(pool),
		deadline:    applicationPoolDeadline,
		knownSchema: new(atomic.Pointer[schema]),
		sessionOf: func(ctx context.Context) session {
			if _, ok := transaction.Current(ctx, pgxtx.Manager(pool)); ok {
				return pgxSession{pgxtx.SQL(ctx, pool)}
			}
			return pgxSession{pool}
		},
		transact: func(ctx context.Context, fn func(session) error) error {
			return pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error { return fn(pgxSession{tx}) })
		},
	}
}

func (s pgxSession) handle() any { return s.Querier }

func (s pgxSession) exec(ctx context.Context, statement string, args ...any) (int64, error) {
	tag, err := s.Exec(ctx, statement, args...)
	return tag.RowsAffected(), err
}

func (s pgxSession) scan(ctx context.Context, query string, args, dest []any, row func()) error {
	rows, err := s.Query(ctx, query, args...)
	if err != nil {
		return err
	}
	_, err = pgx.ForEachRow(rows, dest, func() error { row(); return nil })
	return err
}
