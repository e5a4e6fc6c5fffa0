package riverqueue

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/delivery"
	"github.com/fxweave/fxweave/tags"
)

// InboxPrecedence places the inbox inside the transaction.
const InboxPrecedence = transaction.Precedence + 100

// ErrIDReused is wrapped by the error for a message id that a handler has already taken
// with a different message.
var ErrIDReused = delivery.ErrIDReused

// WithMessageID returns a context that gives the inbox an id, for an entry point of your
// own. The id holds for the calls made directly with the context, and for none that they
// lead to. Workers, subscriptions and httpapi do this themselves.
func WithMessageID(ctx context.Context, id string) context.Context {
	return interceptor.WithGiven(ctx, delivery.ID(id))
}

func usesInbox(h *handler.Description) bool {
	return has[tags.InboxMarker](h) || has[tags.SequencedMarker](h)
}

// NewInbox returns the contributor for tags.Inbox.
func NewInbox(q *Queue) contributor.Contributor { return inbox{q} }

type inbox struct{ *Queue }

func (inbox) Name() string { return "inbox" }

func (i inbox) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	contributor.Marker[tags.InboxMarker](h)
	switch {
	case !usesInbox(h.Description):
		return contributor.Skip("no tags.Inbox"), nil
	case !h.Kind.In(handler.Commands | handler.Events):
		return contributor.Decision{}, fmt.Errorf("a %v changes nothing, so it has no use for an inbox or a sequence: remove the tag", h.Kind)
	case has[tags.NoTransactionMarker](h.Description):
		return contributor.Decision{}, errors.New("the inbox is written in the handler's transaction: remove tags.NoTransaction")
	}
	err := checkJSON(h.Message)
	if err == nil && h.Result != nil {
		err = checkJSON(h.Result)
	}
	return contributor.Decision{Interceptor: once{i.Queue, durableName(h.Description), h.Result}, Precedence: InboxPrecedence}, err
}

// once is the inbox of one handler.
type once struct {
	*Queue
	handler string
	result  reflect.Type
}

func (o once) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	given, _ := interceptor.Given[delivery.ID](call)
	if given == "" {
		return next(ctx, call)
	}
	tx, err := o.db.transactionOf(ctx)
	if err != nil {
		return err
	}
	body, err := json.Marshal(call.Message())
	if err != nil {
		return fmt.Errorf("riverqueue: inbox: encoding the message: %w", err)
	}
	id, fingerprint := storable(string(given)), digest(body)

	// A duplicate that races with the first waits here until the first's transaction ends.
	inserted, err := tx.exec(ctx, `INSERT INTO fxweave_inbox (handler, message_id, version, fingerprint, result, created_at)
		VALUES ($1, $2, $3, $4, '', $5) ON CONFLICT DO NOTHING`, o.handler, id, formatVersion, fingerprint, time.Now().UnixMilli())
	if err == nil && inserted == 0 {
		if err = o.repeat(ctx, tx, call, id, fingerprint); err == nil {
			err = o.repeatInvalidations(ctx, tx, id)
		}
	} else if err == nil {
		recording, keepInvalidations := o.recordInvalidations(ctx, tx, id)
		if err := next(recording, call); err != nil {
			return err
		}
		if err = keepInvalidations(); err == nil && o.result != nil {
			err = o.record(ctx, tx, call, id)
		}
	}
	if err != nil {
		return fmt.Errorf("riverqueue: inbox: %w", err)
	}
	return nil
}

func (o once) record(ctx context.Context, tx session, call *interceptor.Invocation, id string) error {
	result, err := json.Marshal(call.Result())
	if err == nil {
		_, err = tx.exec(ctx, `UPDATE fxweave_inbox SET result = $3 WHERE handler = $1 AND message_id = $2`, o.handler, id, string(result))
	}
	return err
}

// repeat answers a duplicate as the first was answered.
func (o once) repeat(ctx context.Context, tx session, call *interceptor.Invocation, id, fingerprint string) error {
	var version int
	var first, result string
	found, err := scanOne(ctx, tx, `SELECT version, fingerprint, result FROM fxweave_inbox WHERE handler = $1 AND message_id = $2`,
		[]any{o.handler, id}, &version, &first, &result)
	switch {
	case err != nil:
		return err
	case !found:
		return fmt.Errorf("the record of %q expired while it was being read: try again", id)
	case version > formatVersion:
		return newerFormat("inbox row", version)
	case first != fingerprint:
		return fmt.Errorf("%q: %w: give each message an id of its own", id, ErrIDReused)
	case o.result == nil:
		return nil
	}
	into := reflect.New(o.result)
	if err := json.Unmarshal([]byte(result), into.Interface()); err != nil {
		return fmt.Errorf("the first result of %q is no longer a %v: %w", id, o.result, err)
	}
	call.SetResult(into.Elem().Interface())
	return nil
}

// pruneInbox deletes in small transactions, so as to hold up no handler.
func (q *Queue) pruneInbox(ctx context.Context) error {
	for {
		deleted, err := q.db.pool().exec(ctx, `DELETE FROM fxweave_inbox WHERE (handler, message_id) IN (
			SELECT handler, message_id FROM fxweave_inbox WHERE created_at < $1 LIMIT 1000 `+q.db.skipLocked+`)`,
			time.Now().Add(-q.config.InboxRetention).UnixMilli())
		if deleted == 0 || err != nil {
			return err
		}
	}
}
