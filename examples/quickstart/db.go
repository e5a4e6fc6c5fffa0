package main

import (
	"context"
	"database/sql"

	"go.uber.org/fx"
	_ "modernc.org/sqlite"
)

const schema = `
CREATE TABLE products (sku TEXT PRIMARY KEY, stock INTEGER NOT NULL CHECK (stock >= 0));
CREATE TABLE orders (id INTEGER PRIMARY KEY, sku TEXT NOT NULL, quantity INTEGER NOT NULL);
CREATE TABLE payments (order_id INTEGER NOT NULL, card TEXT NOT NULL);
INSERT INTO products VALUES ('tea', 10);`

func openDB(lc fx.Lifecycle) (*sql.DB, error) {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // each connection to :memory: is a database of its own
	lc.Append(fx.StartStopHook(func(ctx context.Context) error {
		_, err := db.ExecContext(ctx, schema)
		return err
	}, db.Close))
	return db, nil
}
