package transaction

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
)

var errCommittedEarly = fmt.Errorf("%w: MySQL commits before a statement such as CREATE TABLE, so the writes up to that one may stand: "+
	"run it in a command with tags.NoTransaction", ErrCommit)

// counts are the session's statistics. A deadlock and an implicit commit both end a transaction,
// and these tell which it was.
type counts struct {
	known                  bool
	rollbacks, definitions int64 // the former include those of single statements
}

func readCounts(ctx context.Context, on Querier) (c counts) {
	rows, err := on.QueryContext(context.WithoutCancel(ctx), "SHOW SESSION STATUS WHERE Variable_name = 'Handler_rollback' OR "+
		"Variable_name REGEXP '^Com_(create|alter|drop|truncate|rename|grant|revoke|lock_tables)' AND Variable_name NOT LIKE '%temporary%'")
	if err != nil {
		return c
	}
	defer rows.Close() //nolint:errcheck // rows.Err has the error
	for rows.Next() {
		var name string
		var count int64
		if rows.Scan(&name, &count) != nil {
			return counts{}
		}
		if name == "Handler_rollback" {
			c.known, c.rollbacks = true, count
		} else {
			c.definitions += count
		}
	}
	c.known = c.known && rows.Err() == nil
	return c
}

// guardMySQL turns autocommit off, if it is not yet, and sets fxweave_0. See guard.
func (t *sqlTx) guardMySQL(ctx context.Context) error {
	t.guard.exposed, t.guard.setAfter, t.guard.counts = true, t.savepoints, readCounts(ctx, t.tx)
	if !t.guard.autocommitOff {
		t.guard.autocommitOff = true
		if err := t.send(ctx, "SET @fxweave_autocommit = @@autocommit, autocommit = 0"); err != nil {
			return err
		}
	}
	return t.send(ctx, "SAVEPOINT fxweave_0")
}

// savepointReleased sets fxweave_0 again if it went with an older savepoint. That the older one
// was still there shows that the transaction had not ended.
func (t *sqlTx) savepointReleased(ctx context.Context, number int) error {
	if !t.guard.autocommitOff || number > t.guard.setAfter {
		return nil
	}
	return t.send(ctx, "SAVEPOINT fxweave_0")
}

// mayCommit calls do, which runs a statement such as CREATE TABLE. If MySQL commits at that, what
// follows is kept in a new transaction.
func (t *sqlTx) mayCommit(ctx context.Context, do func() error) error {
	if t.knownDialect(ctx) != mysql {
		return do()
	}
	if err := t.send(ctx, "SAVEPOINT fxweave_probe"); err != nil {
		return err
	}
	err := do()
	if t.rows != nil { // CALL may give some
		if freed, _ := t.rows.ReadAhead(maxReadAhead); !freed {
			return err
		}
	}
	if IsConflict(err) || t.send(ctx, "RELEASE SAVEPOINT fxweave_probe") == nil {
		return err
	}
	t.guard.committed = true
	if failure := t.guardMySQL(ctx); failure != nil {
		t.endedByDatabase(ctx, failure)
	}
	return err
}

// checkMySQL reports whether no deadlock has ended the transaction since fxweave_0 was set, and
// notes whether a statement has committed it. It can be asked once.
func (t *sqlTx) checkMySQL(ctx context.Context) (intact bool) {
	g := &t.guard
	g.checked = true
	_ = t.conn.Raw(func(conn any) error { // a statement on a connection with unread rows would break it
		validator, ok := conn.(driver.Validator)
		g.blind = ok && !validator.IsValid()
		return nil
	})
	if g.blind || t.send(ctx, "RELEASE SAVEPOINT fxweave_0") == nil {
		return true
	}
	now := readCounts(ctx, t.tx)
	known := now.known && g.counts.known
	intact = known && now.rollbacks == g.counts.rollbacks
	g.committed = g.committed || intact || known && now.definitions != g.counts.definitions
	return intact
}

// checkBlindCommit runs, after the commit, the check that open rows prevented before it.
func (t *sqlTx) checkBlindCommit(ctx context.Context) error {
	if t.guard.blind && readCounts(ctx, t.conn).rollbacks != t.guard.counts.rollbacks {
		return errors.New("a statement had failed, and because rows were left open it is not known whether that ended the transaction: close them")
	}
	return nil
}

// committedEarly reports, before a rollback, whether some writes may be beyond its reach.
func (t *sqlTx) committedEarly(ctx context.Context) bool {
	if t.guard.autocommitOff && !t.guard.checked {
		t.checkMySQL(ctx)
	}
	return t.guard.committed
}

func (t *sqlTx) restoreAutocommit(ctx context.Context) error {
	_, err := t.conn.ExecContext(ctx, "SET autocommit = @fxweave_autocommit")
	return err
}
