package orm_test

import (
	"database/sql"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"
	"github.com/jmoiron/sqlx"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/pgdialect"
	"go.uber.org/fx"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/integration/recipes"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// The docs quote this file.

// FromPool is for an application that provides a *sql.DB, and builds its layer on that.
var FromPool = fx.Options(
	fx.Decorate(transaction.Aware),
	fxweave.Provide(transaction.NewSQL),
)

func NewGORM(db *sql.DB) (*gorm.DB, error) {
	return gorm.Open(postgres.New(postgres.Config{Conn: db}))
}

func NewSQLX(db *sql.DB) *sqlx.DB { return sqlx.NewDb(db, "pgx") }

func NewBun(db *sql.DB) *bun.DB { return bun.NewDB(db, pgdialect.New()) }

func NewEntDriver(db *sql.DB) *entsql.Driver { return entsql.OpenDB(dialect.Postgres, db) }

// FromGORM is for an application that opens its *gorm.DB from a DSN, and has no *sql.DB.
var FromGORM = fx.Options(
	fx.Decorate(recipes.AwareGORM),
	fx.Provide((*gorm.DB).DB),
	fxweave.Provide(transaction.NewSQL),
)
