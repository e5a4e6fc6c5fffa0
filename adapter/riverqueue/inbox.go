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
	"github.com/fxweave/fxweave/internal/adapter/delivery"
	"github.com/fxweave/fxweave/internal/adapter/jsonshape"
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
	return contributor.Decision{Interceptor: handlerInbox{i.Queue, durableName(h.Description), h.Result}, Precedence: InboxPrecedence}, err
}

// handlerInbox is the inbox of one handler.
type handlerInbox struct {
	*Queue
	handler string
	result  reflect.Type
}

func (o handlerInbox) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	given, _ := interceptor.Given[delivery.ID](call)
	if given == "" {
		return next(ctx, call)
	}
	tx, err := o.db.transactionOf(ctx)
	if err != nil {
		return err
	}
	body, err := o.hashable(call.Message())
	if err != nil {
		return err
	}
	if key, ok := keyOf(call); ok {
		return o.takeKey(ctx, tx, call, next, key, body)
	}
	var id string
	var first *inboxRow
	if claim, ok := delivery.DecodeClaim(given); ok {
		id, first, err = o.claim(ctx, tx, claim, call.Message())
	} else {
		id, first, err = o.claimID(ctx, tx, storable(string(given)), digest(body), call.Message())
	}
	if err != nil {
		return inboxError(err)
	}
	return o.answer(ctx, tx, call, next, id, first)
}

// hashable returns the JSON of a message, which need not be fit to read back.
func (q *Queue) hashable(m any) ([]byte, error) {
	body, err := q.names.json.Stored(m)
	if err != nil && !errors.Is(err, jsonshape.ErrNotReadBack) {
		return nil, fmt.Errorf("riverqueue: inbox: encoding the message: %w", err)
	}
	return body, nil
}

// marshaledDigest is the fingerprint in rows of the first release. It differs from today's
// if the message has a marshaler that json.Marshal does not reach.
func marshaledDigest(m any) string {
	body, err := json.Marshal(m)
	if err != nil {
		return ""
	}
	return digest(body)
}

func inboxError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("riverqueue: inbox: %w", err)
}

// inboxRow is what an earlier call left.
type inboxRow struct {
	version             int
	fingerprint, result string
}

// claimID adds the row for a message id, or returns that of the first call with the id.
func (o handlerInbox) claimID(ctx context.Context, tx session, id, fingerprint string, m any) (string, *inboxRow, error) {
	first, err := o.insert(ctx, tx, id, formatVersion, fingerprint)
	switch {
	case first == nil:
	case first.version > formatVersion:
		err = newerFormat("inbox row", first.version, formatVersion)
	case first.fingerprint != fingerprint && first.fingerprint != marshaledDigest(m):
		err = fmt.Errorf("%q: %w: give each message an id of its own", id, ErrIDReused)
	}
	return id, first, err
}

// insert adds a row and returns nil, or returns the row that has the id. A duplicate that races
// with the first waits here until the first's transaction ends.
func (o handlerInbox) insert(ctx context.Context, tx session, id string, version int, fingerprint string) (*inboxRow, error) {
	inserted, err := tx.exec(ctx, `INSERT INTO fxweave_inbox (handler, message_id, version, fingerprint, result, created_at)
		VALUES ($1, $2, $3, $4, '', $5) ON CONFLICT DO NOTHING`, o.handler, id, version, fingerprint, time.Now().UnixMilli())
	if inserted > 0 || err != nil {
		return nil, err
	}
	row, err := o.find(ctx, tx, id)
	if row == nil && err == nil {
		err = fmt.Errorf("the record of %q expired while it was being read: try again", id)
	}
	return row, err
}

// find returns the row that has the id, or nil.
func (o handlerInbox) find(ctx context.Context, tx session, id string) (*inboxRow, error) {
	var row inboxRow
	found, err := scanOne(ctx, tx, `SELECT version, fingerprint, result FROM fxweave_inbox WHERE handler = $1 AND message_id = $2`,
		[]any{o.handler, id}, &row.version, &row.fingerprint, &row.result)
	if !found || err != nil {
		return nil, err
	}
	return &row, nil
}

// answer calls the handler and completes the row id, or else repeats the first call's outcome.
func (o handlerInbox) answer(ctx context.Context, tx session, call *interceptor.Invocation, next interceptor.Next, id string, first *inboxRow) error {
	if first != nil {
		if err := o.repeat(call, id, first.result); err != nil {
			return inboxError(err)
		}
		return inboxError(o.repeatInvalidations(ctx, tx, id))
	}
	recording, keepInvalidations := o.recordInvalidations(ctx, tx, id)
	if err := next(recording, call); err != nil {
		return err
	}
	err := keepInvalidations()
	if err == nil && o.result != nil {
		err = o.record(ctx, tx, call, id)
	}
	return inboxError(err)
}

func (o handlerInbox) record(ctx context.Context, tx session, call *interceptor.Invocation, id string) error {
	result, err := o.names.json.Stored(call.Result())
	if err == nil {
		_, err = tx.exec(ctx, `UPDATE fxweave_inbox SET result = $3 WHERE handler = $1 AND message_id = $2`, o.handler, id, string(result))
	}
	return err
}

// repeat answers a duplicate as the first was answered.
func (o handlerInbox) repeat(call *interceptor.Invocation, id, result string) error {
	if o.result == nil {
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
