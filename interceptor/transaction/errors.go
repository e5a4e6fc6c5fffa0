package transaction

import (
	"database/sql"
	"errors"
	"fmt"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

var (
	// ErrNestedFailure wraps the failure of a nested command whose caller carried
	// on, and which therefore rolled the transaction back.
	ErrNestedFailure = errors.New("transaction: rolled back because a nested call failed")

	// ErrFailedResult is the cause inside [ErrNestedFailure] when the nested
	// command's result reported failure.
	ErrFailedResult = errors.New("its result reports failure")

	// ErrCommit wraps the error of a commit. The writes may or may not have taken
	// effect: the connection can be lost after the database has committed.
	ErrCommit = handler.ErrCommitUnknown

	// ErrCannotJoin is returned, without running the handler, for a nested command
	// that cannot share its caller's transaction.
	ErrCannotJoin = errors.New("transaction: cannot join")

	// ErrNoTransaction is returned by [Savepoint] outside a transaction.
	ErrNoTransaction = errors.New("transaction: none is open")
)

var (
	errPanicked = errors.New("it panicked")
	errEnded    = fmt.Errorf("%w: the caller's transaction has ended: %w", ErrCannotJoin, sql.ErrTxDone)
	errOutlived = fmt.Errorf("%w: the work that this context belongs to was rolled back "+
		"(use nested.Detach for work that must go on regardless): %w", ErrCannotJoin, sql.ErrTxDone)

	errStillRunning = errors.New("transaction: rolled back because a nested command was still running: " +
		"wait for it, or give it a tree of its own with nested.Detach")
	errLeftOpen = errors.New("transaction: rolled back because a transaction that was begun inside the command had written " +
		"and was still open: call its Commit or Rollback before returning")
	errOverlap = errors.New("transaction: a savepoint that was rolled back had overlapped other work, so everything was rolled back: " +
		"while a savepoint or an ORM's transaction that may fail is open, write only through it, and not from other goroutines")
	errEndedByHand = errors.New("transaction: the command's own transaction cannot be begun or ended by hand: " +
		"return an error to roll it back, or use BeginTx on an aware pool, or Savepoint")
)

// failure is why a transaction or a savepoint must roll back.
type failure struct {
	cause error // as it first came up
	err   error // as the caller is to hear of it

	answers []handler.Answer // the application's, if cause is a nested command's error
}

// answeredBy reports whether err is an answer that the caller of a nested command has made of its
// error, as "name is taken" is made of a unique violation. No answer hides a panic, a conflict or a timeout.
func (f *failure) answeredBy(err error) bool {
	fault := errors.Is(f.cause, errPanicked) || errors.As(f.cause, new(*interceptor.PanicError)) || IsConflict(f.cause) ||
		handler.HasOutcome(f.cause, handler.ErrTimedOut, handler.ErrCommitUnknown)
	return !fault && interceptor.AnswerOf(err, f.answers) != nil
}

// explain returns the error for work that is being rolled back. err is what the work returned,
// f is what else has ruled out a commit, and cancelled is the error of the work's context.
func explain(err error, f *failure, cancelled error) error {
	switch {
	case f == nil && err == nil:
		return fmt.Errorf("transaction: rolled back: %w", cancelled)
	case f == nil || errors.Is(err, f.cause) || f.answeredBy(err):
		return err
	case err == nil:
		return f.err
	}
	// The failure may be all that explains err: after a failed statement, PostgreSQL
	// answers every other with "current transaction is aborted".
	return errors.Join(err, f.err)
}

// joinErrors joins two errors, and leaves a lone one as it is.
func joinErrors(err, other error) error {
	switch {
	case other == nil:
		return err
	case err == nil:
		return other
	}
	return errors.Join(err, other)
}

// txDoneError is an sql.ErrTxDone that says what happened.
type txDoneError struct {
	what  string
	cause error // may be nil
}

func txDone(what string, cause error) error { return &txDoneError{what, cause} }

func (e *txDoneError) Is(target error) bool { return target == sql.ErrTxDone }
func (e *txDoneError) Unwrap() error        { return e.cause }

func (e *txDoneError) Error() string {
	if e.cause == nil {
		return "transaction: " + e.what
	}
	return "transaction: " + e.what + ": " + e.cause.Error()
}
