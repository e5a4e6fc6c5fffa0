// Package contended is a scanned service that a test calls from many goroutines, with transactions,
// a cache and retries at once.
package contended

//go:generate go run github.com/fxweave/fxweave/cmd/fxweave scan -method Balance=query -method Add=command -method Transfer=command,Retry

import (
	"context"
	"database/sql"
	"errors"

	"go.uber.org/fx"
	"golang.org/x/sync/errgroup"
)

// Module provides the services.
var Module = fx.Provide(
	func(db *sql.DB) Accounts { return accounts{db} },
	func(a Accounts) Bank { return bank{a} },
)

// Accounts keeps the balances.
type Accounts interface {
	Balance(ctx context.Context, id int) (int, error)
	Add(ctx context.Context, id, amount int) error
}

type accounts struct{ db *sql.DB }

func (a accounts) Balance(ctx context.Context, id int) (balance int, err error) {
	err = a.db.QueryRowContext(ctx, "SELECT balance FROM accounts WHERE id = $1", id).Scan(&balance)
	return balance, err
}

func (a accounts) Add(ctx context.Context, id, amount int) error {
	_, err := a.db.ExecContext(ctx, "UPDATE accounts SET balance = balance + $2 WHERE id = $1", id, amount)
	return err
}

// Bank moves money.
type Bank interface {
	// Transfer calls confirm when it has written both accounts, and fails if that does.
	Transfer(ctx context.Context, from, to, amount int, confirm func() error) error
}

type bank struct{ accounts Accounts }

var errOverdrawn = errors.New("the account is overdrawn")

func (b bank) Transfer(ctx context.Context, from, to, amount int, confirm func() error) error {
	var group errgroup.Group
	group.Go(func() error { return b.accounts.Add(ctx, from, -amount) })
	group.Go(func() error { return b.accounts.Add(ctx, to, amount) })
	if err := group.Wait(); err != nil {
		return err
	}
	left, err := b.accounts.Balance(ctx, from)
	if err != nil {
		return err
	}
	if left < 0 {
		return errOverdrawn
	}
	return confirm()
}
