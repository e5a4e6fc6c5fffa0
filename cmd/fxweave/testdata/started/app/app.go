// Package app calls fx.New.
package app

import (
	"database/sql"
	"time"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"

	"example.com/app/services"
)

func New() *fx.App {
	return fx.New(fx.NopLogger, fxweave.Module, fxweave.Decorate(Woven()...), services.Module(false),
		fx.Provide(func() *sql.DB { return nil }), fx.Decorate(transaction.Aware), fxweave.Provide(cache.New, newFactory))
}

func newFactory() cache.Factory[ServicesRepoIntGetArgs, int] {
	return cache.Factory[ServicesRepoIntGetArgs, int]{Key: func(ServicesRepoIntGetArgs) string { return "" }, TTL: time.Minute}
}
