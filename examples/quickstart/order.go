package main

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

type PlaceOrder struct {
	SKU      string
	Quantity int
	Card     string
}

// PlaceOrderHandler is outermost, so it begins the transaction. The three
// commands that it was injected with are nested, and join.
type PlaceOrderHandler struct {
	tags.Command[PlaceOrder]
	tags.LogExecutionTime

	save    handler.ResultCommand[SaveOrder, int64]
	reserve handler.Command[ReserveStock]
	charge  handler.Command[ChargeCard]
}

func NewPlaceOrderHandler(
	save handler.ResultCommand[SaveOrder, int64],
	reserve handler.Command[ReserveStock],
	charge handler.Command[ChargeCard],
) *PlaceOrderHandler {
	return &PlaceOrderHandler{save: save, reserve: reserve, charge: charge}
}

func (h *PlaceOrderHandler) Handle(ctx context.Context, c PlaceOrder) error {
	id, err := h.save.Handle(ctx, SaveOrder{SKU: c.SKU, Quantity: c.Quantity})
	if err != nil {
		return err
	}
	transaction.AfterCommit(ctx, func(context.Context) error {
		fmt.Printf("after the commit: confirming order %d\n", id)
		return nil
	})
	if err := h.reserve.Handle(ctx, ReserveStock{SKU: c.SKU, Quantity: c.Quantity}); err != nil {
		return err
	}
	return h.charge.Handle(ctx, ChargeCard{OrderID: id, Card: c.Card})
}

type SaveOrder struct {
	SKU      string
	Quantity int
}

type SaveOrderHandler struct {
	tags.ResultCommand[SaveOrder, int64]
	db *sql.DB
}

func NewSaveOrderHandler(db *sql.DB) *SaveOrderHandler { return &SaveOrderHandler{db: db} }

func (h *SaveOrderHandler) Handle(ctx context.Context, c SaveOrder) (id int64, err error) {
	err = transaction.SQL(ctx, h.db).QueryRowContext(ctx,
		`INSERT INTO orders (sku, quantity) VALUES (?, ?) RETURNING id`, c.SKU, c.Quantity).Scan(&id)
	return id, err
}

type ChargeCard struct {
	OrderID int64
	Card    string
}

type ChargeCardHandler struct {
	tags.Command[ChargeCard]
	db *sql.DB
}

func NewChargeCardHandler(db *sql.DB) *ChargeCardHandler { return &ChargeCardHandler{db: db} }

func (h *ChargeCardHandler) Handle(ctx context.Context, c ChargeCard) error {
	if err := charge(c.Card); err != nil {
		return err
	}
	_, err := transaction.SQL(ctx, h.db).ExecContext(ctx, `INSERT INTO payments VALUES (?, ?)`, c.OrderID, c.Card)
	return err
}
