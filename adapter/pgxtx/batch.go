package pgxtx

import (
	"cmp"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// batch is the results of a batch, each as [rows]. It reads every result from its source before
// closing that, and so is the one to run the queries' callbacks.
type batch struct {
	pgx.BatchResults // the source
	conn             *connection
	queries          []*pgx.QueuedQuery

	// The connection's mu guards these.
	results   []*rows // taken from the source
	drained   bool    // the source is closed
	sourceErr error

	given  int // how many results the caller has had
	closed bool
	err    error
}

// fetch takes the next result from the source, once the one before is done with it.
func (b *batch) fetch() {
	source, err := b.BatchResults.Query()
	if err != nil {
		b.results = append(b.results, failedRows(b.conn.note(err)))
	} else {
		b.results = append(b.results, newRows(b.conn, source))
	}
}

// drain applies finish to each result that is left, unless it returns false, and closes the source.
func (b *batch) drain(finish func(*rows) bool) bool {
	for !b.drained {
		if n := len(b.results); n > 0 && !finish(b.results[n-1]) {
			return false
		}
		if len(b.results) < len(b.queries) {
			b.fetch()
		} else {
			b.drained, b.sourceErr = true, b.conn.note(b.BatchResults.Close())
		}
	}
	return true
}

func (b *batch) readAhead(room int) bool {
	for _, r := range b.results[:max(len(b.results)-1, 0)] {
		room -= r.size
	}
	return b.drain(func(r *rows) bool {
		freed := r.readAhead(room)
		room -= r.size
		return freed
	})
}

func (b *batch) cut() { b.drain(func(r *rows) bool { r.cut(); return true }) }

// closeGiven closes the result that the caller has. As in pgx, its error is that of all that follow.
func (b *batch) closeGiven() error {
	if b.given == 0 {
		return nil
	}
	last := b.results[b.given-1]
	last.close(nil)
	return last.err
}

func (b *batch) next() *rows {
	b.conn.mu.Lock()
	defer b.conn.mu.Unlock()
	if b.closed || b.given == len(b.queries) {
		return failedRows(errors.Join(errors.New("pgxtx: the batch has no more results: read one for each query, before Close"), b.err))
	}
	if err := b.closeGiven(); err != nil {
		return failedRows(err)
	}
	if b.given == len(b.results) {
		b.fetch()
	}
	b.given++
	return b.results[b.given-1]
}

func (b *batch) Exec() (pgconn.CommandTag, error) {
	r := b.next()
	r.Close()
	return r.CommandTag(), r.Err()
}

func (b *batch) Query() (pgx.Rows, error) {
	r := b.next()
	return r, r.Err()
}

func (b *batch) QueryRow() pgx.Row { return row{b.next()} }

func (b *batch) Close() error {
	for !b.closed && b.err == nil && b.given < len(b.queries) {
		at := b.given
		if callback := b.queries[at].Fn; callback != nil {
			b.err = callback(b)
		}
		if b.err == nil && b.given == at {
			_, b.err = b.Exec()
		}
	}
	b.conn.mu.Lock()
	defer b.conn.mu.Unlock()
	givenErr := b.closeGiven()
	b.drain(func(r *rows) bool { r.close(nil); return true })
	b.closed, b.err = true, cmp.Or(b.err, givenErr, b.sourceErr)
	return b.err
}
