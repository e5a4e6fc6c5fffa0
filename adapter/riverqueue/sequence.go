package riverqueue

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
	"github.com/fxweave/fxweave/internal/wiring/builtin"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

// SequencePrecedence places the sequence inside the inbox, which absorbs duplicates.
const SequencePrecedence = InboxPrecedence + 100

// ErrOutOfSequence is wrapped by the error for a message whose number has been taken, or,
// where no worker is there to make it wait, for one that is early.
var ErrOutOfSequence = delivery.ErrOutOfSequence

// errEarly marks the error of a nested call that came before its predecessor. Unlike other permanent errors, a
// worker retries it.
var errEarly = errors.New("it is early")

// NewSequence returns the contributor for tags.Sequenced.
func NewSequence(q *Queue) contributor.Contributor { return sequence{q} }

type sequence struct{ *Queue }

func (sequence) Name() string { return "sequence" }

// Check refuses a fallback, which would end a message whose number has been rolled back.
func (sequence) Check(plan *contributor.Plan) error {
	var errs []error
	for _, p := range plan.Handlers() {
		if has[tags.SequencedMarker](p.Handler) && builtin.HasFallback(p.Chain()) {
			errs = append(errs, fmt.Errorf("%v (%v) has both tags.Sequenced and a fallback, whose every answer would leave a gap: "+
				"deal with the failure in the handler, under a savepoint", p.Handler, p.Handler.Source))
		}
	}
	return errors.Join(errs...)
}

func (s sequence) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	if _, tagged := contributor.Marker[tags.SequencedMarker](h); !tagged {
		return contributor.Skip("no tags.Sequenced"), nil
	}
	if !h.Message.Implements(reflect.TypeFor[message.Sequenced]()) {
		return contributor.Decision{}, fmt.Errorf("%v has no place in a sequence: give it the method Sequence() (key string, number int64)", h.Message)
	}
	return contributor.Decision{Interceptor: sequencer{s.Queue, durableName(h.Description)}, Precedence: SequencePrecedence, Nested: true}, nil
}

// partition identifies one sequence: the messages of one key for one handler.
type partition struct{ handler, key string }

// last returns the number of the last message that was handled, or 0. It takes no lock, so
// the successors of a slow message do not tie up the workers.
func (l partition) last(ctx context.Context, s session) (last int64, _ error) {
	_, err := scanOne(ctx, s, `SELECT last_number FROM fxweave_sequence WHERE handler = $1 AND sequence_key = $2`, []any{l.handler, l.key}, &last)
	return last, err
}

// advance moves the partition on to number, and reports false if it was there already.
func (l partition) advance(ctx context.Context, s session, number int64) (bool, error) {
	changed, err := s.exec(ctx, `INSERT INTO fxweave_sequence (handler, sequence_key, last_number) VALUES ($1, $2, $3)
		ON CONFLICT (handler, sequence_key) DO UPDATE SET last_number = excluded.last_number
		WHERE fxweave_sequence.last_number < excluded.last_number`, l.handler, l.key, number)
	return changed > 0, err
}

// sequencer is the interceptor that keeps one handler's messages in order.
type sequencer struct {
	*Queue
	handler string
}

func (o sequencer) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	tx, err := o.db.transactionOf(ctx)
	if err != nil {
		return err
	}
	key, number := call.Message().(message.Sequenced).Sequence()
	l := partition{o.handler, storable(key)}
	if err := l.take(ctx, tx, number); err != nil {
		return fmt.Errorf("riverqueue: number %d of the key %q: %w", number, l.key, err)
	}
	transaction.AfterCommit(ctx, func(ctx context.Context) error { return o.resume(ctx, l) })
	return next(ctx, call)
}

func (l partition) take(ctx context.Context, tx session, number int64) error {
	last, err := l.last(ctx, tx)
	switch {
	case err != nil:
		return err
	case number < 1:
		return fmt.Errorf("%w: numbers begin at 1", ErrOutOfSequence)
	case number-1 > last:
		return fmt.Errorf("%w: %w, and %d is next: send that first, or queue the messages so that they can wait", ErrOutOfSequence, errEarly, last+1)
	}
	if advanced, err := l.advance(ctx, tx, number); advanced || err != nil {
		return err
	}
	return fmt.Errorf("%w: that number has been taken by another message, or skipped", ErrOutOfSequence)
}
