package main

import (
	"context"
	"database/sql"
	"errors"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

var errOverdrawn = errors.New("overdrawn")

type Transfer struct {
	From, To string
	Amount   int
}

type TransferHandler struct {
	tags.Command[Transfer]
	post handler.Command[Post]
}

func NewTransferHandler(post handler.Command[Post]) *TransferHandler {
	return &TransferHandler{post: post}
}

// Handle credits first, so a failed debit shows the rollback.
func (h *TransferHandler) Handle(ctx context.Context, t Transfer) error {
	if err := h.post.Handle(ctx, Post{Account: t.To, Amount: t.Amount}); err != nil {
		return err
	}
	return h.post.Handle(ctx, Post{Account: t.From, Amount: -t.Amount})
}

type Post struct {
	Account string
	Amount  int
}

type PostHandler struct {
	tags.Command[Post]
	db *sql.DB
}

func NewPostHandler(db *sql.DB) *PostHandler { return &PostHandler{db: db} }

func (h *PostHandler) Handle(ctx context.Context, p Post) error {
	var balance int
	err := transaction.SQL(ctx, h.db).QueryRowContext(ctx,
		`UPDATE accounts SET balance = balance + ? WHERE name = ? RETURNING balance`, p.Amount, p.Account).Scan(&balance)
	if err == nil && balance < 0 {
		return errOverdrawn
	}
	return err
}

type Balance struct{ Account string }

type BalanceHandler struct {
	tags.Query[Balance, int]
	db *sql.DB
}

func NewBalanceHandler(db *sql.DB) *BalanceHandler { return &BalanceHandler{db: db} }

func (h *BalanceHandler) Handle(ctx context.Context, q Balance) (balance int, err error) {
	err = transaction.SQL(ctx, h.db).QueryRowContext(ctx, `SELECT balance FROM accounts WHERE name = ?`, q.Account).Scan(&balance)
	return balance, err
}
