package transaction

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// Savepoint runs fn so that its failure need not fail the transaction. If fn
// returns an error or panics, or a command that it calls fails, then its writes
// are undone and its hooks dropped, and the caller may carry on.
//
// A savepoint covers the whole connection: nothing else may use the transaction
// while fn runs. Outside a transaction, Savepoint returns [ErrNoTransaction].
func Savepoint(ctx context.Context, fn func(context.Context) error) error {
	u := unitOf(ctx)
	if u == nil {
		return fmt.Errorf("%w, so there is nothing to roll back to: call Savepoint with the context of a command", ErrNoTransaction)
	}
	// A statement that is cancelled can cost the connection, and all the work on it.
	steady := context.WithoutCancel(ctx)
	s, err := u.openSavepoint(steady)
	if err != nil {
		return err
	}
	returned := false
	defer func() {
		if !returned {
			u.report(ctx, "rollback to savepoint failed", s.rollback(steady))
		}
	}()
	err = fn(ctx)
	returned = true

	cause := s.cause()
	if err == nil && cause == nil && ctx.Err() == nil {
		return s.release(steady)
	}
	err = explain(ctx, err, cause)
	if failure := s.rollback(steady); failure != nil {
		return errors.Join(err, failure)
	}
	return err
}

// savepoint is the state of a unit to go back to.
type savepoint struct {
	unit    *unit
	marks   []*part // a savepoint in each transaction that was open
	level   int
	hooks   int
	batched int
	running int
}

var errOverlap = errors.New("transaction: a savepoint overlapped other work on the transaction: " +
	"do not use it from other goroutines while Savepoint runs")

func (u *unit) openSavepoint(ctx context.Context) (*savepoint, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	switch {
	case u.closed:
		return nil, errEnded
	case u.doom != nil:
		return nil, u.doom.err
	}
	s := &savepoint{unit: u, level: u.savepoints + 1, hooks: len(u.hooks), batched: len(u.batched), running: u.running}
	for _, p := range u.parts {
		mark, err := p.tx.Savepoint(ctx)
		if err != nil {
			return nil, u.wreck(fmt.Errorf("transaction: savepoint: %w", err))
		}
		s.marks = append(s.marks, &part{tx: mark})
	}
	u.savepoints++
	return s, nil
}

// wreck dooms a unit whose state is no longer known, and returns why.
func (u *unit) wreck(err error) error {
	u.wrecked = true
	u.condemn(err, err)
	return err
}

func (s *savepoint) cause() *doom {
	s.unit.mu.Lock()
	defer s.unit.mu.Unlock()
	return s.unit.doom
}

// end checks that the savepoint is the innermost, and that no call has come or
// gone beside it. The caller holds the lock.
func (s *savepoint) end() error {
	u := s.unit
	u.savepoints--
	switch {
	case u.closed:
		return errEnded
	case u.savepoints != s.level-1 || u.running != s.running:
		return u.wreck(errOverlap)
	}
	return nil
}

func (s *savepoint) release(ctx context.Context) error {
	u := s.unit
	u.mu.Lock()
	defer u.mu.Unlock()
	if err := s.end(); err != nil {
		return err
	}
	for _, mark := range s.marks {
		if err := mark.tx.Commit(ctx); err != nil {
			return u.wreck(fmt.Errorf("transaction: release savepoint: %w", err))
		}
	}
	return nil
}

func (s *savepoint) rollback(ctx context.Context) error {
	u := s.unit
	u.mu.Lock()
	defer u.mu.Unlock()
	if err := s.end(); err != nil {
		return err
	}
	// A transaction that was begun after the savepoint goes as a whole.
	begunSince := u.parts[len(s.marks):]
	u.parts = slices.Clip(u.parts[:len(s.marks)])
	if err := rollbackAll(ctx, slices.Concat(s.marks, begunSince)); err != nil {
		return u.wreck(err)
	}
	for n := s.hooks; n < len(u.hooks); n++ {
		u.hooks[n].undone = true
	}
	u.batched = u.batched[:s.batched]
	if !u.wrecked {
		u.doom = nil
	}
	return nil
}
