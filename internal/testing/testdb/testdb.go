// Package testdb opens the databases that this module's tests run on. The test
// that uses it imports the drivers.
package testdb

import (
	"context"
	"crypto/rand"
	"database/sql"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Engine is one kind of database server.
type Engine struct {
	Name string
	// Source returns the driver and the address of an empty database that is
	// removed when the test ends. It skips the test if the server is not set up.
	Source func(testing.TB) (driver, dsn string)
}

// The engines.
var (
	SQLite   = Engine{"sqlite", sqlite}
	Postgres = Engine{"postgres", postgres}
	MariaDB  = Engine{"mariadb", mariadb}
)

// Open returns a pool on an empty database.
func (e Engine) Open(tb testing.TB) *sql.DB {
	tb.Helper()
	driver, dsn := e.Source(tb)
	return open(tb, driver, dsn)
}

// Env returns the value of a FXWEAVE_TEST variable, or skips the test.
func Env(tb testing.TB, name, example string) string {
	tb.Helper()
	value := os.Getenv(name)
	if value == "" {
		tb.Skipf("set %s to run this test, for example to %s", name, example)
	}
	return value
}

// Name returns an identifier that no other test uses.
func Name() string { return "fxweave_" + strings.ToLower(rand.Text()[:12]) }

func sqlite(tb testing.TB) (driver, dsn string) {
	return "sqlite", "file:" + (&url.URL{Path: filepath.Join(tb.TempDir(), "test.db")}).EscapedPath() +
		"?_pragma=busy_timeout(10000)&_pragma=foreign_keys(1)&_pragma=journal_mode(wal)&_pragma=synchronous(off)"
}

func postgres(tb testing.TB) (driver, dsn string) {
	tb.Helper()
	dsn = Env(tb, "FXWEAVE_TEST_POSTGRES", "postgres://postgres@127.0.0.1:5432/test")
	u, err := url.Parse(dsn)
	if err != nil {
		tb.Fatalf("FXWEAVE_TEST_POSTGRES must be a URL: %v", err)
	}
	schema := Name()
	reserve(tb, open(tb, "pgx", dsn), "CREATE SCHEMA "+schema, "DROP SCHEMA "+schema+" CASCADE")
	query := u.Query()
	query.Set("search_path", schema)
	u.RawQuery = query.Encode()
	return "pgx", u.String()
}

func mariadb(tb testing.TB) (driver, dsn string) {
	tb.Helper()
	dsn = Env(tb, "FXWEAVE_TEST_MARIADB", "root@tcp(127.0.0.1:3306)/test")
	schema := Name()
	reserve(tb, open(tb, "mysql", dsn), "CREATE SCHEMA "+schema, "DROP SCHEMA "+schema)
	address, params, _ := strings.Cut(dsn, "?")
	return "mysql", address[:strings.LastIndexByte(address, '/')+1] + schema + "?" + params
}

func open(tb testing.TB, driver, dsn string) *sql.DB {
	tb.Helper()
	db, err := sql.Open(driver, dsn)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := db.Close(); err != nil {
			tb.Error(err)
		}
	})
	return db
}

func reserve(tb testing.TB, db *sql.DB, create, drop string) {
	tb.Helper()
	if _, err := db.ExecContext(tb.Context(), create); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if _, err := db.ExecContext(context.Background(), drop); err != nil {
			tb.Error(err)
		}
	})
}
