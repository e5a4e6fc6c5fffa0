package orm_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"slices"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"
	"github.com/jmoiron/sqlx"
	"github.com/uptrace/bun"
	"go.uber.org/fx"
	"gorm.io/driver/mysql"
	"gorm.io/driver/postgres"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/fxweave/fxweave/internal/testing/testdb"
)

// store is a repository of items, written as each layer's users write one. None knows of fxweave.
type store interface {
	insert(ctx context.Context, id int) error
	// each calls fn for each id in order, while the rows are open.
	each(ctx context.Context, fn func(id int) error) error
	// inTx calls fn in a transaction of the layer's own.
	inTx(ctx context.Context, fn func(tx store) error) error
}

type item struct {
	ID int `gorm:"primaryKey;autoIncrement:false"`
}

// layer is one way to wire a store.
type layer struct {
	name   string
	engine testdb.Engine
	wiring fx.Option
	nests  bool // inTx can be called on a transaction
}

func onPool(constructors ...any) fx.Option {
	return fx.Options(FromPool, fx.Provide(newPool), fx.Provide(constructors...))
}

var layers = slices.Concat(gormLayers, []layer{
	{"sqlx", testdb.Postgres, onPool(NewSQLX, func(db *sqlx.DB) store { return sqlxStore{db, db} }), false},
	{"bun", testdb.Postgres, onPool(NewBun, func(db *bun.DB) store { return bunStore{db} }), true},
	{"ent", testdb.Postgres, onPool(NewEntDriver, func(d *entsql.Driver) store { return entStore{d, d} }), false},
	{"sqlc", testdb.Postgres, onPool(newSQLCStore), false},
	{"sqlc prepared", testdb.Postgres, onPool(newPreparedSQLCStore), false},
})

var gormLayers = func() []layer {
	all := []layer{{"gorm NewGORM", testdb.Postgres, onPool(NewGORM, newGORMStore), true}}
	for _, engine := range []testdb.Engine{testdb.Postgres, testdb.MariaDB, mattn("_journal_mode=wal")} {
		for _, mode := range []struct {
			name    string
			prepare bool
		}{{"gorm", false}, {"gorm PrepareStmt", true}} {
			overPool := func(s source, db *sql.DB) (*gorm.DB, error) { return openGORM(s, db, mode.prepare) }
			fromDSN := func(s source) (*gorm.DB, error) { return openGORMFromDSN(s, mode.prepare) }
			all = append(all,
				layer{mode.name, engine, onPool(overPool, newGORMStore), true},
				layer{mode.name + " from DSN", engine, fx.Options(FromGORM, fx.Provide(fromDSN, newGORMStore)), true})
		}
	}
	return all
}()

// openGORM opens its own pool if pool is nil.
func openGORM(s source, pool gorm.ConnPool, prepare bool) (*gorm.DB, error) {
	dialector := map[string]gorm.Dialector{
		"pgx":     postgres.New(postgres.Config{DSN: s.dsn, Conn: pool}),
		"mysql":   mysql.New(mysql.Config{DSN: s.dsn, Conn: pool}),
		"sqlite3": sqlite.New(sqlite.Config{DSN: s.dsn, Conn: pool}),
	}[s.driver]
	return gorm.Open(dialector, &gorm.Config{PrepareStmt: prepare, Logger: logger.Discard})
}

// openGORMFromDSN also runs a query, as a constructor that migrates does. That leaves a statement
// of the real pool in GORM's cache.
func openGORMFromDSN(s source, prepare bool) (*gorm.DB, error) {
	db, err := openGORM(s, nil, prepare)
	if err != nil {
		return nil, err
	}
	pool, err := db.DB()
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(1)
	_, err = list(context.Background(), gormStore{db.Session(&gorm.Session{PrepareStmt: true})})
	return db, err
}

type gormStore struct{ db *gorm.DB }

func newGORMStore(db *gorm.DB) store { return gormStore{db} }

func (s gormStore) insert(ctx context.Context, id int) error {
	return s.db.WithContext(ctx).Create(&item{id}).Error
}

func (s gormStore) each(ctx context.Context, fn func(int) error) error {
	rows, err := s.db.WithContext(ctx).Model(&item{}).Order("id").Rows()
	if err != nil {
		return err
	}
	return scanEach(rows, fn)
}

func (s gormStore) inTx(ctx context.Context, fn func(store) error) error {
	return s.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error { return fn(gormStore{tx}) })
}

type sqlxStore struct {
	db *sqlx.DB
	on sqlx.ExtContext
}

func (s sqlxStore) insert(ctx context.Context, id int) error {
	_, err := sqlx.NamedExecContext(ctx, s.on, "INSERT INTO items (id) VALUES (:id)", item{id})
	return err
}

func (s sqlxStore) each(ctx context.Context, fn func(int) error) error {
	rows, err := s.on.QueryxContext(ctx, selectItems)
	if err != nil {
		return err
	}
	return scanEach(rows.Rows, fn)
}

func (s sqlxStore) inTx(ctx context.Context, fn func(store) error) error {
	tx, err := s.db.BeginTxx(ctx, nil)
	if err != nil {
		return err
	}
	return finish(tx, fn(sqlxStore{s.db, tx}))
}

type bunStore struct{ db bun.IDB }

func (s bunStore) insert(ctx context.Context, id int) error {
	_, err := s.db.NewInsert().Model(&item{id}).Exec(ctx)
	return err
}

func (s bunStore) each(ctx context.Context, fn func(int) error) error {
	rows, err := s.db.NewSelect().Model((*item)(nil)).Order("id").Rows(ctx)
	if err != nil {
		return err
	}
	return scanEach(rows, fn)
}

func (s bunStore) inTx(ctx context.Context, fn func(store) error) error {
	return s.db.RunInTx(ctx, nil, func(_ context.Context, tx bun.Tx) error { return fn(bunStore{tx}) })
}

// entStore calls the driver as ent's generated client does.
type entStore struct {
	driver dialect.Driver
	on     dialect.ExecQuerier
}

func (s entStore) insert(ctx context.Context, id int) error {
	query, args := entsql.Dialect(s.driver.Dialect()).Insert("items").Columns("id").Values(id).Query()
	return s.on.Exec(ctx, query, args, nil)
}

func (s entStore) each(ctx context.Context, fn func(int) error) error {
	query, args := entsql.Dialect(s.driver.Dialect()).Select("id").From(entsql.Table("items")).OrderBy("id").Query()
	var rows entsql.Rows
	if err := s.on.Query(ctx, query, args, &rows); err != nil {
		return err
	}
	return scanEach(rows.ColumnScanner.(*sql.Rows), fn)
}

func (s entStore) inTx(ctx context.Context, fn func(store) error) error {
	tx, err := s.driver.Tx(ctx)
	if err != nil {
		return err
	}
	return finish(tx, fn(entStore{s.driver, tx}))
}

// finish commits tx, or rolls it back if its work has failed with err.
func finish(tx driver.Tx, err error) error {
	if err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

func list(ctx context.Context, s store) (ids []int, err error) {
	err = s.each(ctx, func(id int) error { ids = append(ids, id); return nil })
	return ids, err
}
