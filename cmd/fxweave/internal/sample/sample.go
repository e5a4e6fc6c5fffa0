// Package sample holds the interfaces through which generated code is tested and measured.
package sample

import (
	"context"
	"iter"
)

//go:generate go run github.com/fxweave/fxweave/cmd/fxweave facade -type Store
//go:generate go run github.com/fxweave/fxweave/cmd/fxweave facade -type Vault
//go:generate go run github.com/fxweave/fxweave/cmd/fxweave facade -type Orders -gather
//go:generate go run github.com/fxweave/fxweave/cmd/fxweave facade -type io/fs.ReadFileFS -name Files
//go:generate go run github.com/fxweave/fxweave/cmd/fxweave facade -type io.Reader

// Work is what a test has a method do.
type Work = func(context.Context) error

// Store has a method of each shape.
type Store interface {
	//fxweave:query
	Get(ctx context.Context, key string) (int, error)
	//fxweave:command
	Write(ctx context.Context, work Work) error
	//fxweave:command
	Add(ctx context.Context, numbers ...int) (sum, count int, err error)
	//fxweave:stream
	Lines(ctx context.Context) iter.Seq2[string, error]

	Save(ctx context.Context, work Work) error
	Reset()
	Len() int
	Keys() iter.Seq[string]
	All() iter.Seq2[string, int]
	Scan(ctx context.Context) iter.Seq2[string, error]
}

// Vault has methods with tags.
type Vault[T any] interface {
	//fxweave:tags Retry adminOnly
	Open(ctx context.Context) (T, error)
	Peek(ctx context.Context) error
	//fxweave:skip
	String() string
}

type adminOnly struct{}

func (adminOnly) Requirements() []string { return []string{"admin"} }

// The messages of Orders.
type (
	Place  struct{ Work Work }
	Price  struct{ Quantity int }
	Placed struct{}
	List   struct{}
)

// Orders gathers handlers.
type Orders interface {
	Place(ctx context.Context, command Place) error
	Price(ctx context.Context, query Price) (int, error)
	Placed(ctx context.Context, event Placed) error
	List(ctx context.Context, query List) iter.Seq2[int, error]
}
