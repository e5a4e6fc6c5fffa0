// Package orders stands for an existing application. It has handler interfaces
// of its own and imports nothing of fxweave.
package orders

import (
	"context"
	"database/sql"
	"errors"
)

// ErrSoldOut means that there is not enough stock.
var ErrSoldOut = errors.New("sold out")

type (
	Place   struct{ Quantity int }
	Reserve struct{ Quantity int }
	Count   struct{}
)

type (
	Placer interface {
		Handle(context.Context, Place) error
	}
	Reserver interface {
		Handle(context.Context, Reserve) error
	}
	Counter interface {
		Handle(context.Context, Count) (int, error)
	}
)

type placer struct {
	db      *sql.DB
	reserve Reserver
}

func NewPlacer(db *sql.DB, reserve Reserver) Placer { return &placer{db, reserve} }

// LogsExecutionTime is a marker. A method of the right name needs no import.
func (*placer) LogsExecutionTime() {}

func (p *placer) Handle(ctx context.Context, c Place) error {
	if _, err := p.db.ExecContext(ctx, `INSERT INTO orders VALUES (?)`, c.Quantity); err != nil {
		return err
	}
	return p.reserve.Handle(ctx, Reserve(c))
}

type reserver struct{ db *sql.DB }

func NewReserver(db *sql.DB) Reserver { return &reserver{db} }

func (r *reserver) Handle(ctx context.Context, c Reserve) error {
	var left int
	err := r.db.QueryRowContext(ctx, `UPDATE stock SET units = units - ? RETURNING units`, c.Quantity).Scan(&left)
	if err == nil && left < 0 {
		return ErrSoldOut
	}
	return err
}

type counter struct{ db *sql.DB }

func NewCounter(db *sql.DB) Counter { return &counter{db} }

func (c *counter) Handle(ctx context.Context, _ Count) (orders int, err error) {
	err = c.db.QueryRowContext(ctx, `SELECT count(*) FROM orders`).Scan(&orders)
	return orders, err
}
