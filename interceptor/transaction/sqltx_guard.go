package transaction

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"
)

// SQLite and MySQL sometimes end a transaction by themselves, and then commit each later statement
// at once. The driver does not notice. PostgreSQL refuses those statements, and so needs no help.
//
// Where this package sees a statement fail, it asks the database whether the transaction is still
// open (verify). Where it has handed out the driver's own transaction and sees nothing, it sets up
// the session so that the database itself holds back what comes later (startGuard).
type guard struct {
	exposed bool

	// On SQLite, an interrupt stays in force for as long as any statement is unfinished. pin is
	// one such, so after an interrupt every statement fails, until verify has had a look.
	pin *sql.Rows

	// On MySQL, with autocommit off, statements after a deadlock go into a new transaction. That
	// lacks the savepoint fxweave_0, by which Check knows that it must not commit.
	autocommitOff bool
	setAfter      int   // the savepoints up to this number are older than fxweave_0
	rollbacks     int64 // the session's count when fxweave_0 was set, or -1
	implicit      bool  // a statement may have committed what came before it
	checked       bool
}

var errCommittedEarly = fmt.Errorf("%w: MySQL commits before a statement such as CREATE TABLE, so the writes up to that one stand: "+
	"run it in a command with tags.NoTransaction", ErrCommit)

// failed notes the error of a statement, if there was one.
func (t *sqlTx) failed(ctx context.Context, err error) {
	if err == nil || t.ended != nil {
		return
	}
	if t.failure == nil {
		t.failure = err
	}
	t.verify(ctx, err)
}

// verify rolls back if the database has ended the transaction, perhaps because of cause.
func (t *sqlTx) verify(ctx context.Context, cause error) {
	var gone bool
	switch {
	case t.ended != nil:
		return
	case errors.Is(cause, driver.ErrBadConn):
		gone = true
	case t.knownDialect(ctx) == sqlite:
		gone = !t.openOnSQLite(ctx)
	case t.dialect == mysql && IsConflict(cause):
		gone = true
	case t.dialect == mysql: // outside a transaction, a savepoint does not outlast its statement
		gone = t.send(ctx, "SAVEPOINT fxweave_probe") != nil || t.send(ctx, "RELEASE SAVEPOINT fxweave_probe") != nil
	}
	if gone {
		t.endedByDatabase(ctx, cause)
	}
}

func (t *sqlTx) endedByDatabase(ctx context.Context, cause error) {
	if t.ended = txDone("the database has ended it, after a failed statement", nil); cause != nil {
		t.ended = txDone("the database has ended it", cause)
	}
	_ = t.Rollback(context.WithoutCancel(ctx)) // the tree calls it again, and gets the error
}

func (t *sqlTx) openOnSQLite(ctx context.Context) bool {
	err := t.send(ctx, "BEGIN")
	if err != nil && strings.Contains(err.Error(), "within a transaction") {
		return true
	}
	if err == nil || t.guard.pin == nil {
		return false
	}
	t.unpin() // there was an interrupt, which ends the transaction only if it hit a write
	return t.openOnSQLite(ctx) && t.pin(ctx) == nil
}

// startGuard prepares the session for statements that are not seen.
func (t *sqlTx) startGuard(ctx context.Context) (err error) {
	if t.guard.exposed {
		return nil
	}
	t.guard.exposed = true
	switch t.knownDialect(ctx) {
	case sqlite:
		err = t.pin(ctx)
	case mysql:
		t.guard.autocommitOff, t.guard.setAfter, t.guard.rollbacks = true, t.savepoints, t.countRollbacks(ctx)
		if err = t.send(ctx, "SET @fxweave_autocommit = @@autocommit, autocommit = 0"); err == nil {
			err = t.send(ctx, "SAVEPOINT fxweave_0")
		}
	}
	if err != nil {
		t.endedByDatabase(ctx, err)
	}
	return err
}

func (t *sqlTx) pin(ctx context.Context) (err error) {
	t.guard.pin, err = t.tx.QueryContext(context.WithoutCancel(ctx), "VALUES (1), (2)") //nolint:sqlclosecheck // see unpin
	if err == nil && !t.guard.pin.Next() {
		return t.guard.pin.Err()
	}
	return err
}

func (t *sqlTx) unpin() {
	if t.guard.pin != nil {
		_ = t.guard.pin.Close() // it has no work to fail at
		t.guard.pin = nil
	}
}

// beforeImplicitCommit keeps what follows a statement such as CREATE TABLE in a transaction.
func (t *sqlTx) beforeImplicitCommit(ctx context.Context) error {
	if t.knownDialect(ctx) != mysql {
		return nil
	}
	t.guard.implicit = true
	return t.startGuard(ctx)
}

// savepointReleased sets fxweave_0 again if it went with an older savepoint. That the older one
// was still there shows that the transaction had not ended.
func (t *sqlTx) savepointReleased(ctx context.Context, number int) error {
	if !t.guard.autocommitOff || number > t.guard.setAfter {
		return nil
	}
	return t.send(ctx, "SAVEPOINT fxweave_0")
}

func (t *sqlTx) countRollbacks(ctx context.Context) (count int64) {
	if t.tx.QueryRowContext(context.WithoutCancel(ctx), "SHOW SESSION STATUS LIKE 'Handler_rollback'").Scan(new(string), &count) != nil {
		return -1
	}
	return count
}

// sameOnMySQL reports whether the session is still in the transaction that startGuard saw. If not,
// and the server has rolled nothing back since, then a statement has committed that transaction.
func (t *sqlTx) sameOnMySQL(ctx context.Context) (same, committed bool) {
	t.guard.checked = true
	if t.send(ctx, "RELEASE SAVEPOINT fxweave_0") == nil {
		return true, false
	}
	return false, t.guard.rollbacks >= 0 && t.countRollbacks(ctx) == t.guard.rollbacks
}

// committedEarly reports, before a rollback, whether some writes are beyond its reach.
func (t *sqlTx) committedEarly(ctx context.Context) bool {
	if !t.guard.autocommitOff || t.guard.checked {
		return t.guard.implicit
	}
	same, committed := t.sameOnMySQL(ctx)
	return committed || !same && t.guard.implicit
}

func (t *sqlTx) restoreAutocommit(ctx context.Context) error {
	_, err := t.conn.ExecContext(ctx, "SET autocommit = @fxweave_autocommit")
	return err
}

// Check returns why the transaction can no longer commit, if so.
func (t *sqlTx) Check(ctx context.Context) error {
	t.failed(ctx, t.cutRows())
	if t.free(ctx) != nil {
		return t.ended
	}
	if t.guard.autocommitOff {
		same, committed := t.sameOnMySQL(ctx)
		if t.guard.implicit = committed || !same && t.guard.implicit; !same && !committed {
			t.endedByDatabase(ctx, nil)
		}
		return t.ended
	}
	// Where there is one database, an unseen failure on PostgreSQL is left for the commit to find.
	several := t.tree != nil && len(t.tree.databases) > 1
	if (t.failure != nil || several) && t.knownDialect(ctx) != unknown {
		if err := t.send(ctx, aRead); err != nil {
			return also(t.failure, err)
		}
	}
	return nil
}
