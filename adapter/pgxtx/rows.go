package pgxtx

import (
	"bytes"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// rows passes its source's rows on, until another statement needs the connection. From then on
// they come from memory.
type rows struct {
	pgx.Rows // the source
	conn     *connection
	types    *pgtype.Map
	fields   []pgconn.FieldDescription

	inMemory bool
	current  [][]byte
	ahead    [][][]byte
	size     int // of ahead, in bytes

	drained   bool // the source is closed
	sourceErr error
	tag       pgconn.CommandTag

	closed bool
	err    error
}

func newRows(conn *connection, source pgx.Rows) *rows {
	return &rows{Rows: source, conn: conn, types: conn.tx.Conn().TypeMap(), fields: slices.Clone(source.FieldDescriptions())}
}

func failedRows(err error) *rows {
	return &rows{conn: new(connection), inMemory: true, drained: true, sourceErr: err, closed: true, err: err}
}

func (r *rows) readAhead(room int) bool {
	if r.drained {
		return true
	}
	if !r.inMemory {
		r.inMemory, r.current = true, cloneRow(r.Rows.RawValues())
	}
	for r.size <= room {
		if !r.Rows.Next() {
			r.closeSource()
			return true
		}
		values := cloneRow(r.Rows.RawValues())
		r.ahead, r.size = append(r.ahead, values), r.size+sizeOf(values)
	}
	return false
}

func (r *rows) cut() { r.close(errEnded) }

func (r *rows) closeSource() {
	if !r.drained {
		r.Rows.Close()
		r.drained, r.sourceErr, r.tag = true, r.conn.note(r.Rows.Err()), r.Rows.CommandTag()
	}
}

// close does nothing if the rows are closed. err may be nil.
func (r *rows) close(err error) {
	if r.closed {
		return
	}
	r.closeSource()
	if r.closed, r.inMemory, r.current, r.ahead, r.err = true, true, nil, nil, err; err == nil {
		r.err = r.sourceErr
	}
}

// lock also closes rows that have outlived the transaction, since others may be using its types now.
func (r *rows) lock() (unlock func()) {
	r.conn.mu.Lock()
	if r.conn.ended {
		r.close(errEnded)
	}
	return r.conn.mu.Unlock
}

func (r *rows) Next() bool {
	defer r.lock()()
	switch {
	case r.closed:
		return false
	case len(r.ahead) > 0:
		r.current, r.ahead[0], r.ahead = r.ahead[0], nil, r.ahead[1:]
		r.size -= sizeOf(r.current)
		return true
	case !r.drained && r.Rows.Next():
		r.inMemory = false
		return true
	}
	r.close(nil)
	return false
}

func (r *rows) Scan(dest ...any) (err error) {
	if len(dest) == 1 {
		if scanner, ok := dest[0].(pgx.RowScanner); ok {
			err = scanner.ScanRow(r) // which calls Scan again
			defer r.lock()()
			return r.closeOn(err)
		}
	}
	defer r.lock()()
	switch {
	case r.err != nil:
		return r.err
	case r.inMemory:
		return r.closeOn(pgx.ScanRow(r.types, r.fields, r.current, dest...))
	}
	return r.closeOn(r.Rows.Scan(dest...))
}

func (r *rows) closeOn(err error) error {
	if err != nil {
		r.close(err)
	}
	return err
}

func (r *rows) Values() ([]any, error) {
	defer r.lock()()
	switch {
	case r.closed:
		return nil, errors.Join(errors.New("rows is closed"), r.err)
	case !r.inMemory:
		values, err := r.Rows.Values()
		return values, r.closeOn(err)
	}
	values := make([]any, len(r.current))
	for n, raw := range r.current {
		field := r.fields[n]
		var err error
		switch known, ok := r.types.TypeForOID(field.DataTypeOID); {
		case raw == nil:
		case ok:
			values[n], err = known.Codec.DecodeValue(r.types, field.DataTypeOID, field.Format, raw)
		case field.Format == pgx.TextFormatCode:
			values[n] = string(raw)
		default:
			values[n] = raw
		}
		if err != nil {
			return nil, r.closeOn(err)
		}
	}
	return values, nil
}

// RawValues copies, since another goroutine may make the source move on.
func (r *rows) RawValues() [][]byte {
	defer r.lock()()
	if r.inMemory {
		return r.current
	}
	return cloneRow(r.Rows.RawValues())
}

func (r *rows) Close() {
	defer r.lock()()
	r.close(nil)
}

func (r *rows) Err() error {
	defer r.lock()()
	return r.err
}

func (r *rows) CommandTag() pgconn.CommandTag {
	defer r.lock()()
	return r.tag
}

func (r *rows) FieldDescriptions() []pgconn.FieldDescription { return r.fields }
func (r *rows) TypeMap() *pgtype.Map                         { return r.types }

func (r *rows) Conn() *pgx.Conn {
	if r.Rows == nil {
		return nil
	}
	return r.Rows.Conn()
}

func cloneRow(values [][]byte) [][]byte {
	clone := make([][]byte, len(values))
	for n, value := range values {
		clone[n] = bytes.Clone(value)
	}
	return clone
}

func sizeOf(values [][]byte) int {
	size := 24 + 24*len(values)
	for _, value := range values {
		size += len(value)
	}
	return size
}

// row is the first of its rows.
type row struct{ rows *rows }

func (r row) Scan(dest ...any) error {
	defer r.rows.Close()
	if slices.ContainsFunc(dest, func(d any) bool { _, ok := d.(*pgtype.DriverBytes); return ok }) {
		return errors.New("pgxtx: DriverBytes would not outlast QueryRow: scan into a []byte")
	}
	found := r.rows.Next()
	if found {
		_ = r.rows.Scan(dest...) // Err has the error
		r.rows.Close()
	}
	if err := r.rows.Err(); found || err != nil {
		return err
	}
	return pgx.ErrNoRows
}
