package pgxtx

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

// sharedTx is the pgx.Tx that [SQL] returns. Its statements take turns.
type sharedTx struct {
	pgx.Tx
	conn   *connection
	origin context.Context // of the call of SQL
	own    *ownSavepoint   // if it comes from Begin

	refusal error // if set, all else is nil, and every statement fails
}

var errEndedByHand = errors.New("pgxtx: the command's own transaction cannot be committed or rolled back by hand: " +
	"return an error to roll it back, or use transaction.Savepoint")

// run calls do, which runs query, when the connection is free.
func (t sharedTx) run(ctx context.Context, query string, do func() error) error {
	if t.refusal != nil {
		return t.refusal
	}
	if current, _ := transaction.Current(ctx, t.conn.manager); current != transaction.Tx(t.conn) {
		ctx = t.origin // the statement's own says nothing of this transaction
	}
	_, release, err := transaction.Acquire(ctx, t.conn.manager, query)
	if err != nil {
		return err
	}
	defer release()
	return t.conn.use(func() error {
		if t.own != nil && t.own.finished {
			return pgx.ErrTxClosed
		}
		t.conn.noteStatement(t.own)
		return do()
	})
}

func (t sharedTx) Exec(ctx context.Context, sql string, args ...any) (tag pgconn.CommandTag, err error) {
	err = t.run(ctx, sql, func() (err error) {
		tag, err = t.Tx.Exec(ctx, sql, args...)
		return err
	})
	return tag, err
}

func (t sharedTx) Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	return t.query(ctx, sql, args)
}

func (t sharedTx) QueryRow(ctx context.Context, sql string, args ...any) pgx.Row {
	r, _ := t.query(ctx, sql, args) // r has the error
	return row{r}
}

func (t sharedTx) query(ctx context.Context, sql string, args []any) (r *rows, err error) {
	err = t.run(ctx, sql, func() error {
		source, err := t.Tx.Query(ctx, sql, args...)
		if err == nil {
			r = newRows(t.conn, source)
			t.conn.reading = r
		}
		return err
	})
	if err != nil {
		return failedRows(err), err
	}
	return r, nil
}

func (t sharedTx) SendBatch(ctx context.Context, b *pgx.Batch) pgx.BatchResults {
	for n, query := range b.QueuedQueries { // so that a COMMIT among them is refused
		if n == 0 || query.SQL != b.QueuedQueries[n-1].SQL {
			if err := t.run(ctx, query.SQL, func() error { return nil }); err != nil {
				return pgx.FailedBatchResults(b, err)
			}
		}
	}
	var sent *batch
	if err := t.run(ctx, "", func() error {
		sent = &batch{BatchResults: t.Tx.SendBatch(ctx, b), conn: t.conn, queries: b.QueuedQueries}
		t.conn.reading = sent
		return nil
	}); err != nil {
		return pgx.FailedBatchResults(b, err)
	}
	return sent
}

func (t sharedTx) CopyFrom(ctx context.Context, table pgx.Identifier, columns []string, source pgx.CopyFromSource) (n int64, err error) {
	err = t.run(ctx, "", func() (err error) {
		n, err = t.Tx.CopyFrom(ctx, table, columns, unlocked{source, t.conn})
		return err
	})
	return n, err
}

func (t sharedTx) Prepare(ctx context.Context, name, sql string) (description *pgconn.StatementDescription, err error) {
	err = t.run(ctx, readOnlyQuery, func() (err error) {
		description, err = t.Tx.Prepare(ctx, name, sql)
		return err
	})
	return description, err
}

// unlocked releases the connection's mutex while the source of a CopyFrom runs, so that the source can read
// rows of the same transaction. Those are in memory by then.
type unlocked struct {
	pgx.CopyFromSource
	conn *connection
}

func (u unlocked) Next() bool {
	u.conn.mu.Unlock()
	defer u.conn.mu.Lock()
	return u.CopyFromSource.Next()
}

func (u unlocked) Values() ([]any, error) {
	u.conn.mu.Unlock()
	defer u.conn.mu.Lock()
	return u.CopyFromSource.Values()
}

func (u unlocked) Err() error {
	u.conn.mu.Unlock()
	defer u.conn.mu.Lock()
	return u.CopyFromSource.Err()
}
