package transaction

import "errors"

var (
	// ErrNestedFailure wraps the failure of a nested command whose caller carried
	// on, and which therefore rolled the transaction back.
	ErrNestedFailure = errors.New("transaction: rolled back because a nested call failed")

	// ErrFailedResult is the cause inside [ErrNestedFailure] when the nested
	// command's result reported failure.
	ErrFailedResult = errors.New("its result reports failure")

	// ErrCommit wraps the error of a commit. The writes may or may not have taken
	// effect: the connection can be lost after the database has committed.
	ErrCommit = errors.New("transaction: commit failed")

	// ErrCannotJoin is returned, without running the handler, for a nested command
	// that cannot share its caller's transaction.
	ErrCannotJoin = errors.New("transaction: cannot join")

	// ErrNoTransaction is returned by [Savepoint] outside a transaction.
	ErrNoTransaction = errors.New("transaction: none is open")

	errStillRunning = errors.New("transaction: rolled back because a nested command was still running: " +
		"wait for it, or give it a tree of its own with nested.Detach")
	errPanicked = errors.New("it panicked")
)

// IsConflict reports whether err is a serialization failure or a deadlock, after
// which the transaction has been rolled back and is worth trying again. It goes by
// an SQLState method on the driver's error, which pgx has. A conflict at the commit
// is not an [ErrCommit], since its outcome is known.
func IsConflict(err error) bool {
	var coded interface{ SQLState() string }
	return errors.As(err, &coded) && (coded.SQLState() == "40001" || coded.SQLState() == "40P01")
}
