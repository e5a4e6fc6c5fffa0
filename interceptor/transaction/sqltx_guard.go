package transaction

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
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

	// On SQLite, an interrupt stays in force while any statement is unfinished. pin is kept unfinished on purpose,
	// so that after an interrupt every statement fails until verify has checked the transaction.
	pin *sql.Rows

	// On MySQL, with autocommit off, statements after a deadlock go into a new transaction. That
	// lacks the savepoint fxweave_0, by which Check knows that it must not commit.
	autocommitOff bool
	setAfter      int    // the savepoints up to this number are older than fxweave_0
	counts        counts // when fxweave_0 was set
	checked       bool
	blind         bool // Check could not ask, because rows were left open
	committed     bool // a statement has, or may have, committed what came before it
}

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
	case errors.Is(cause, driver.ErrBadConn) || t.knownDialect(ctx) == lost:
		gone = true
	case t.dialect == sqlite:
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
		err = t.guardMySQL(ctx)
	}
	if err != nil {
		t.endedByDatabase(ctx, err)
	}
	return err
}

func (t *sqlTx) pin(ctx context.Context) (err error) {
	t.guard.pin, err = t.tx.QueryContext(context.WithoutCancel(ctx), "VALUES (1), (2)") //nolint:rowserrcheck // see below, and unpin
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

// Check returns why the transaction can no longer commit, if so.
func (t *sqlTx) Check(ctx context.Context) error {
	t.failed(ctx, t.cutRows())
	if t.free(ctx) != nil {
		return t.ended
	}
	if t.guard.autocommitOff {
		if !t.checkMySQL(ctx) {
			t.endedByDatabase(ctx, nil)
		}
		return t.ended
	}
	// Where there is one database, an unseen failure on PostgreSQL is left for the commit to find.
	several := t.tree != nil && len(t.tree.databases) > 1
	if (t.failure != nil || several) && t.knownDialect(ctx) != unknown {
		// On the driver's own transaction, rows that were left open can fail this, and not the commit.
		if err := t.send(ctx, readOnlyQuery); err != nil && (!t.guard.exposed || sqlState(err) != "") {
			return joinErrors(t.failure, err)
		}
	}
	return nil
}
