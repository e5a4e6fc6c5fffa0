// Package platform connects the shop to its database and its cache.
package platform

import (
	"context"
	"database/sql"
	"fmt"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"go.uber.org/fx"
	_ "modernc.org/sqlite" // the driver

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// A shipment has no unique key on purpose: it is the inbox that keeps it single.
const schema = `
CREATE TABLE IF NOT EXISTS products (sku text PRIMARY KEY, stock bigint NOT NULL);
CREATE TABLE IF NOT EXISTS orders (id text PRIMARY KEY, sku text NOT NULL, quantity bigint NOT NULL);
CREATE TABLE IF NOT EXISTS shipments (order_id text NOT NULL);`

// Database provides a transaction.Querier, the transactions behind it, and the queue's database.
// address is a PostgreSQL URL, or else the path of an SQLite file.
func Database(address string) fx.Option {
	engine := fx.Provide(riverqueue.SQLite, func(lc fx.Lifecycle) (*sql.DB, error) { return openSQLite(lc, address) })
	if strings.HasPrefix(address, "postgres://") || strings.HasPrefix(address, "postgresql://") {
		engine = fx.Provide(riverqueue.PostgresSQL, func(lc fx.Lifecycle) (*sql.DB, *pgxpool.Pool, error) { return openPostgres(lc, address) })
	}
	return fx.Module("database", engine, fxweave.Provide(transaction.NewSQL, transaction.NewQuerier))
}

func openSQLite(lc fx.Lifecycle, path string) (*sql.DB, error) {
	db, err := sql.Open("sqlite", "file:"+url.PathEscape(path)+"?_pragma=busy_timeout(10000)&_pragma=journal_mode(wal)&_txlock=immediate")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	lc.Append(fx.StartStopHook(func(ctx context.Context) error {
		if _, err := db.ExecContext(ctx, schema); err != nil {
			return fmt.Errorf("opening the SQLite file %q: %w", path, err)
		}
		return nil
	}, db.Close))
	return db, nil
}

func openPostgres(lc fx.Lifecycle, address string) (*sql.DB, *pgxpool.Pool, error) {
	config, err := pgxpool.ParseConfig(address)
	if err != nil {
		return nil, nil, err
	}
	if !strings.Contains(address, "pool_max_conns") {
		config.MaxConns = 16 // the queue's 10 workers, and some requests
	}
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, nil, err
	}
	db := stdlib.OpenDBFromPool(pool)
	lc.Append(fx.StopHook(pool.Close))
	lc.Append(fx.StartStopHook(func(ctx context.Context) error {
		_, err := pool.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext('shop schema'));`+schema) // processes may start together
		return err
	}, db.Close))
	return db, pool, nil
}
