package orders

import (
	"context"
	"database/sql"
)

type Table[T any] interface {
	Put(ctx context.Context, row T) error
}

type table[T any] struct{ db *sql.DB }

func newTable[T any](db *sql.DB) Table[T] { return &table[T]{db} }

func (t *table[T]) Put(_ context.Context, row T) error {
	_, err := t.db.Exec("INSERT INTO rows VALUES (?)", row) // want Exec gets no context
	return err
}
