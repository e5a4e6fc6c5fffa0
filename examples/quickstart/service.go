package main

import (
	"context"
	"database/sql"
	"errors"
)

// Orders is a service as an existing application has it. This file knows nothing of fxweave.
type Orders interface {
	Place(ctx context.Context, sku, card string) error
}

type orders struct{ db *sql.DB }

func NewOrders(db *sql.DB) Orders { return &orders{db} }

func (o *orders) Place(ctx context.Context, sku, card string) error {
	if _, err := o.db.ExecContext(ctx, `INSERT INTO orders (sku, quantity) VALUES (?, 1)`, sku); err != nil {
		return err
	}
	return charge(card) // if this fails, the row must go
}

var errDeclined = errors.New("card declined")

func charge(card string) error {
	if card == "declined" {
		return errDeclined
	}
	return nil
}
