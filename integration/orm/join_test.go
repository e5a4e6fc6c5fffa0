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
	fx.Decorate(AwareGORM),
	fx.Provide((*gorm.DB).DB),
	fxweave.Provide(transaction.NewSQL),
)

// AwareGORM moves db to an aware pool. A session that was made from db earlier may stay behind.
func AwareGORM(db *gorm.DB) (*gorm.DB, error) {
	pool, err := db.DB()
	if err != nil {
		return nil, err
	}
	pool = transaction.Aware(pool)
	// All sessions share one cache of statements, and those in it would run on the old pool.
	db.Session(&gorm.Session{PrepareStmt: true}).ConnPool.(*gorm.PreparedStmtDB).Close()
	if prepared, ok := db.ConnPool.(*gorm.PreparedStmtDB); ok {
		prepared.ConnPool = pool
	} else {
		db.ConnPool, db.Statement.ConnPool = pool, pool
	}
	return db, nil
}
