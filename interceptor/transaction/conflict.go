package transaction

import (
	"errors"
	"reflect"
	"slices"
	"strings"
)

// IsConflict reports whether a command failed only because of other transactions, and is worth
// trying again:
//
//	PostgreSQL      a serialization failure or a deadlock (SQLSTATE 40001, 40P01)
//	MySQL, MariaDB  a deadlock, or a row that has changed since it was read (1213, 1020)
//	SQLite          SQLITE_BUSY and its extended codes
//
// A conflict at the commit is not an [ErrCommit], since its outcome is known. An ErrCommit is
// never a conflict, whatever it wraps, since some writes may stand.
func IsConflict(err error) bool { return !errors.Is(err, ErrCommit) && anyIn(err, isDriverConflict) }

// anyIn reports whether holds is true of err or of any error that it wraps.
func anyIn(err error, holds func(error) bool) bool {
	if err == nil || holds(err) {
		return err != nil
	}
	switch wrapper := err.(type) { //nolint:errorlint // this is the walk
	case interface{ Unwrap() error }:
		return anyIn(wrapper.Unwrap(), holds)
	case interface{ Unwrap() []error }:
		return slices.ContainsFunc(wrapper.Unwrap(), func(err error) bool { return anyIn(err, holds) })
	}
	return false
}

type sqlStater interface{ SQLState() string }

// isDriverConflict goes by the shape of an error, so that this package imports no driver.
func isDriverConflict(err error) bool {
	if coded, ok := err.(sqlStater); ok {
		return coded.SQLState() == "40001" || coded.SQLState() == "40P01"
	}
	v := reflect.Indirect(reflect.ValueOf(err))
	if v.Kind() != reflect.Struct {
		return false
	}
	if v.Type().Name() == "MySQLError" {
		number := field(v, "Number")
		return number.CanUint() && (number.Uint() == 1213 || number.Uint() == 1020)
	}
	if !strings.Contains(v.Type().PkgPath(), "sqlite") {
		return false
	}
	const busy, primaryCode = 5, 0xff
	if coded, ok := err.(interface{ Code() int }); ok { // modernc.org/sqlite and its forks
		return coded.Code()&primaryCode == busy
	}
	code := field(v, "Code") // github.com/mattn/go-sqlite3
	return code.CanInt() && code.Int() == busy
}

// field returns the zero Value unless the struct itself has the field, not one that it embeds.
func field(v reflect.Value, name string) reflect.Value {
	if f, ok := v.Type().FieldByName(name); ok && len(f.Index) == 1 {
		return v.Field(f.Index[0])
	}
	return reflect.Value{}
}

// sqlState returns the SQLSTATE of an error from PostgreSQL, or "".
func sqlState(err error) string {
	var coded sqlStater
	if errors.As(err, &coded) {
		return coded.SQLState()
	}
	return ""
}
