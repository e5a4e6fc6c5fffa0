// Package sqlrows presents a *sql.Rows as a driver's rows, which can be read ahead into memory
// to free their connection.
package sqlrows

import (
	"database/sql"
	"database/sql/driver"
	"io"
	"sync"
)

// Rows is safe for concurrent use, since the goroutine that needs the connection is not always
// the one that reads.
type Rows struct {
	mu      sync.Mutex
	source  *sql.Rows // nil once it has no more use for the connection
	sets    []*set    // the reader is at the first, and the source at the last
	size    int       // of the rows in memory, in bytes
	failure error     // the first error of the source
	targets []any     // reused by scan
}

// set is one result set.
type set struct {
	columns []string
	types   []*sql.ColumnType
	rows    [][]driver.Value // read ahead
	end     error            // io.EOF, or an error, once the source has no more of this set
	missing error            // why the source could not move to this set
}

// New takes over source.
func New(source *sql.Rows) (*Rows, error) {
	columns, err := source.Columns()
	if err != nil {
		_ = source.Close() // Columns fails only for rows that are closed
		return nil, err
	}
	return &Rows{source: source, sets: []*set{{columns: columns}}}, nil
}

// Columns implements [driver.Rows].
func (r *Rows) Columns() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.sets[0].columns
}

// Next implements [driver.Rows].
func (r *Rows) Next(dest []driver.Value) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := r.sets[0]
	if len(s.rows) > 0 {
		copy(dest, s.rows[0])
		r.size -= sizeOf(dest)
		s.rows[0], s.rows = nil, s.rows[1:]
		return nil
	}
	if s.end == nil {
		s.types = nil // SQLite's depend on the row
		r.scan(s, dest)
	}
	return s.end
}

// scan reads the source's next row into dest, or sets s.end. Bytes are copied.
func (r *Rows) scan(s *set, dest []driver.Value) {
	if r.source.Next() {
		r.targets = r.targets[:0]
		for n := range dest {
			r.targets = append(r.targets, (*any)(&dest[n]))
		}
		s.end = r.source.Scan(r.targets...)
	} else if s.end = r.source.Err(); s.end == nil {
		s.end = io.EOF
		if _, closed := r.source.Columns(); closed == nil { // it stays open for another set
			return
		}
	}
	if s.end != nil {
		_ = r.closeSource() // s.end has the error
	}
}

// advance moves the source to its next set, if there is one.
func (r *Rows) advance() {
	if r.source == nil {
		return
	}
	s := new(set)
	if r.source.NextResultSet() {
		s.columns, s.missing = r.source.Columns()
	} else if s.missing = r.source.Err(); s.missing == nil {
		s.missing = io.EOF
	}
	if s.end = s.missing; s.missing != nil {
		_ = r.closeSource() // s.missing has the error
	}
	r.sets = append(r.sets, s)
}

// HasNextResultSet implements [driver.RowsNextResultSet].
func (r *Rows) HasNextResultSet() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.sets) > 1 || r.source != nil
}

// NextResultSet implements [driver.RowsNextResultSet].
func (r *Rows) NextResultSet() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.sets) == 1 {
		if r.advance(); len(r.sets) == 1 {
			return r.sets[0].end
		}
	}
	for _, row := range r.sets[0].rows {
		r.size -= sizeOf(row)
	}
	r.sets = r.sets[1:]
	return r.sets[0].missing
}

// Close implements [driver.Rows].
func (r *Rows) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	last := r.sets[len(r.sets)-1]
	unreported := r.failure // the driver would have given it now, for rows that were not read to the end
	if r.source == nil && len(r.sets) == 1 && len(last.rows) == 0 {
		unreported = nil
	}
	r.sets = []*set{{columns: r.sets[0].columns, end: io.EOF}}
	if r.source == nil {
		return unreported
	}
	return r.closeSource()
}

func (r *Rows) closeSource() error {
	err := r.source.Close()
	r.failure, r.source = r.source.Err(), nil
	return err
}

// ReadAhead frees the connection by reading all that is left into memory, and returns the error
// that the rows have met, if any. If that would hold more than limit bytes it stops and returns
// false, and the rows go on working.
func (r *Rows) ReadAhead(limit int) (freed bool, failure error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.source != nil && r.size <= limit {
		s := r.sets[len(r.sets)-1]
		if r.describe(s); s.end != nil {
			r.advance()
			continue
		}
		row := make([]driver.Value, len(s.columns))
		if r.scan(s, row); s.end == nil {
			s.rows, r.size = append(s.rows, row), r.size+sizeOf(row)
		}
	}
	return r.source == nil, r.failure
}

// Cut frees the connection without reading on. The reader gets reason after the rows that are
// in memory. Cut returns the error that the rows have met, if any.
func (r *Rows) Cut(reason error) (failure error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.source != nil {
		r.sets[len(r.sets)-1].end = reason
		_ = r.closeSource() // r.failure has the error
	}
	return r.failure
}

// sizeOf estimates the memory of a row.
func sizeOf(row []driver.Value) int {
	size := 24 + 32*len(row)
	for _, value := range row {
		switch v := value.(type) {
		case string:
			size += len(v)
		case []byte:
			size += len(v)
		}
	}
	return size
}
