// Package store is called from other packages.
package store

import (
	"context"
	"database/sql"
)

var db *sql.DB

func Save(context.Context) error {
	_, err := db.Exec("") // want call ExecContext
	return err
}

func Flush() { _, _ = db.ExecContext(context.Background(), "") }
