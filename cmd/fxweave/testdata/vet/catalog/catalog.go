// Package catalog has facades, and leaves it to its importers to use them.
package catalog

import "context"

//go:generate go tool fxweave facade -type Catalog -method Stock=query

type Catalog interface {
	//fxweave:query
	Price(ctx context.Context, sku string) (int, error)
	//fxweave:command
	//fxweave:tags Retry
	Reprice(ctx context.Context) error
	Stock(ctx context.Context) (int, error)
	//fxweave:skip
	String() string
}

// Shelf gets its kind from a flag of which there is no record.
type Shelf interface {
	Fill(ctx context.Context) error
}

type Prices struct{}

func New() Catalog { return Prices{} }

func (Prices) Price(context.Context, string) (int, error) { return 0, nil }
func (Prices) Reprice(context.Context) error              { return nil }
func (Prices) String() string                             { return "" }

func (p Prices) Stock(ctx context.Context) (int, error) {
	return p.Price(ctx, "") // want skips its cache.Factory[catalog.CatalogPriceArgs, int]: move it to another interface, or call it with bus.Ask[int]
}

type Till struct{}

//fxweave:command
func (*Till) Ring(context.Context) error { return nil }

//fxweave:ignore is no directive to the generator
func (*Till) Close() error { return nil }
