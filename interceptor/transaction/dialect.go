package transaction

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
)

// dialect is how a database behaves when a statement fails. See guard.
type dialect string

const (
	undecided dialect = ""
	unknown   dialect = "unknown"
	lost      dialect = "lost" // the connection was, before it could be asked
	sqlite    dialect = "sqlite"
	mysql     dialect = "mysql"
	standard  dialect = "standard" // like PostgreSQL, it commits nothing that comes after the end
)

// dialectOf knows the common drivers by name, which saves asking the server.
func dialectOf(d driver.Driver) dialect {
	switch fmt.Sprintf("%T", d) {
	case "*sqlite.Driver", "*sqlite3.SQLiteDriver":
		return sqlite
	case "*mysql.MySQLDriver":
		return mysql
	case "*stdlib.Driver", "*pq.Driver", "pgdriver.Driver":
		return standard
	case "*sqlmock.mockDriver": // it expects the application's statements and no others
		return unknown
	}
	return undecided
}

// whichDialect is a query that every database accepts, and that each answers differently. Only MySQL runs the
// code in a /*! comment, and only SQLite treats 2 and '2' as unequal.
const whichDialect = `SELECT CASE WHEN 1 /*! + 1 */ = 2 THEN 'mysql' WHEN 2 = '2' THEN 'standard' ELSE 'sqlite' END`

// knownDialect asks the server if the driver's name says nothing, as when it is wrapped for tracing.
func (t *sqlTx) knownDialect(ctx context.Context) dialect {
	if t.dialect != undecided {
		return t.dialect
	}
	err := t.tx.QueryRowContext(context.WithoutCancel(ctx), whichDialect).Scan(&t.dialect)
	if sqlState(err) != "" { // PostgreSQL, after a failed statement
		t.dialect = standard
	} else if errors.Is(err, driver.ErrBadConn) {
		t.dialect = lost
	} else if err != nil {
		t.dialect = unknown
	}
	return t.dialect
}
