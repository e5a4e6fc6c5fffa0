// Package sqlx has the names of sqlx that the checks know.
package sqlx

import (
	"context"
	"database/sql"
)

type (
	DB struct{ *sql.DB }
	Tx struct{ *sql.Tx }
)

func (*DB) Get(any, string) error                                 { return nil }
func (*DB) GetContext(context.Context, any, string) error         { return nil }
func (*DB) Beginx() (*Tx, error)                                  { return nil, nil }
func (*DB) BeginTxx(context.Context, *sql.TxOptions) (*Tx, error) { return nil, nil }
func (*DB) Rebind(query string) string                            { return query }
func (*Tx) Get(any, string) error                                 { return nil }
func (*Tx) GetContext(context.Context, any, string) error         { return nil }
func Select(from, into any, query string) error                   { return nil }
func SelectContext(context.Context, any, any, string) error       { return nil }
