package transaction

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"sync"
	"time"
)

// Aware returns a pool whose statements run in the transaction of their context, and on db when
// there is none. An ORM or any other code that takes a *sql.DB joins with no change, as long as it
// passes the context on. With Fx, this is the whole set-up:
//
//	fx.Decorate(transaction.Aware)
//
// Inside a transaction, BeginTx sets a savepoint. Goroutines take turns on the one connection, and
// rows that are open when another statement comes are first read into memory, up to 64 MiB for
// each query.
//
// Closing the result closes db, and also ends the goroutine that every *sql.DB has. Take statistics
// from [Unwrap], and the driver's connection from [Raw]. If db is aware already, Aware returns it.
func Aware(db *sql.DB) *sql.DB {
	if db == nil || awareOf(db) != nil {
		return db
	}
	return newAwarePool(db, true).outer
}

// Unwrap returns the real pool behind an [Aware] one, and any other pool as it is. The real pool
// has the connections, so its statistics are the ones to watch, and it is the place for settings.
func Unwrap(db *sql.DB) *sql.DB {
	p := awareOf(db)
	if p == nil {
		return db
	}
	p.passOnLimit()
	return p.real
}

// Raw is conn.Raw for a connection that may be of an [Aware] pool. fn receives the real driver's
// connection, which is the transaction's if ctx has one.
func Raw(ctx context.Context, conn *sql.Conn, fn func(driverConn any) error) error {
	return conn.Raw(func(driverConn any) error {
		if h, ok := driverConn.(*handle); ok {
			return h.raw(ctx, fn)
		}
		return fn(driverConn)
	})
}

// awarePool is the connector and the driver of an aware pool. Its connections are only handles,
// which cost nothing: see handle.
type awarePool struct {
	real, outer *sql.DB
	ownsReal    bool

	mu       sync.Mutex
	prepared map[string]*sharedStmt
	open     map[*ownTx]struct{}

	settings settings
}

func newAwarePool(real *sql.DB, ownsReal bool) *awarePool {
	p := &awarePool{real: real, ownsReal: ownsReal}
	p.outer = sql.OpenDB(p)
	p.outer.SetMaxIdleConns(idleHandles)
	return p
}

func awareOf(db *sql.DB) *awarePool {
	p, _ := driverOf(db).(*awarePool)
	return p
}

// driverOf returns nil for a nil db, and for the zero sql.DB that stands in for a pool in a test
// of the wiring. Driver panics for both, and nothing else tells the latter from a real one.
func driverOf(db *sql.DB) driver.Driver {
	defer func() { _ = recover() }()
	return db.Driver()
}

func (p *awarePool) Driver() driver.Driver { return p }

func (p *awarePool) Open(name string) (driver.Conn, error) { return p.real.Driver().Open(name) }

func (p *awarePool) Connect(ctx context.Context) (driver.Conn, error) {
	p.handleTaken(ctx)
	return &handle{pool: p, created: time.Now()}, nil
}

func (p *awarePool) Close() error {
	if !p.ownsReal {
		return nil
	}
	return p.real.Close()
}
