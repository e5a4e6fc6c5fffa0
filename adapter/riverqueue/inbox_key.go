package riverqueue

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
)

// A request with an idempotency key may call a handler many times, in any order. So a call is known
// by its content, and these rows, of keyedVersion, tell a retry from another request:
//
//	ID                the call that came first, with its result. Its fingerprint is "CALL:REQUEST:PLACE".
//	ID:call:CALL      each other call, with its result
//	ID:place:PLACE    each other call's place
//	ID:failed:CALL    a call that failed while others succeeded
//
// A call that has no row runs only if its place is free or it is known to have failed. Otherwise it
// may be a recorded call whose message or headers have changed, and must not run a second time.
//
// For a call with a tenant, ID:tenant:TENANT takes the place of ID. The row ID is then added too, with
// the fingerprint "tenants", since a release that reads only version 1 looks nowhere else.
const keyedVersion = 2

// queuedPrefix goes before the handler's name in the rows that are written when a keyed call is queued.
const queuedPrefix = "fxweave:queued:"

// inTenant returns c with its tenant added to the ID, as the rows store it.
func inTenant(c delivery.Claim) delivery.Claim {
	if c.Tenant != "" {
		c.ID += delivery.ID(":tenant:" + c.Tenant)
	}
	return c
}

func callRow(c delivery.Claim) string   { return storable(string(c.ID) + ":call:" + c.Call) }
func failedRow(c delivery.Claim) string { return storable(string(c.ID) + ":failed:" + c.Call) }
func placeRow(c delivery.Claim, place int) string {
	return storable(string(c.ID) + ":place:" + strconv.Itoa(place))
}

// keyOf returns the key of the call's request, unless [WithMessageID] has put an id in its place.
func keyOf(call *interceptor.Invocation) (delivery.Key, bool) {
	id, _ := interceptor.Given[delivery.ID](call)
	key, ok := interceptor.Given[delivery.Key](call)
	return key, ok && key.ID == id
}

// takeKey does the work of Intercept for a call that a request with an idempotency key makes directly.
func (o handlerInbox) takeKey(ctx context.Context, tx session, call *interceptor.Invocation, next interceptor.Next, key delivery.Key, body []byte) error {
	claim, ticket := key.Claim(ctx, o.handler, call.ID(), body)
	return o.take(ctx, tx, claim, ticket, call.Message(), func(id string, first *inboxRow) error { return o.answer(ctx, tx, call, next, id, first) })
}

// take claims a call. Its callback gets the id of the call's row and, for a duplicate, the row that
// the first run left.
func (o handlerInbox) take(ctx context.Context, tx session, claim delivery.Claim, ticket *delivery.Ticket, m any, then func(id string, first *inboxRow) error) error {
	id, first, err := o.claim(ctx, tx, claim, m)
	if err != nil {
		ticket.Failed(func(ctx context.Context, call string) error {
			if !ticket.InFirstAttempt() { // it may be a recorded call that has changed
				return nil
			}
			return o.noteFailure(claim)(ctx, call)
		})
		return inboxError(err)
	}
	opened := first == nil && id == storable(string(inTenant(claim).ID))
	return o.settle(ctx, claim, ticket, opened, func() error { return then(id, first) })
}

// withQueuedID calls enqueue with the id under which a call of a tags.Async handler is to reach the worker.
func (q *Queue) withQueuedID(ctx context.Context, call *interceptor.Invocation, m any, enqueue func(ctx context.Context, id string) error) error {
	key, ok := keyOf(call)
	if !ok || !usesInbox(call.Handler()) {
		id, _ := interceptor.Given[delivery.ID](call)
		return enqueue(ctx, string(id))
	}
	body, err := q.hashable(m)
	if err != nil {
		return err
	}
	if _, err := q.db.join(ctx); err != nil {
		return err
	}
	// Workers take the calls of a request and of its retries in any order. So whether a call may run is settled
	// here, where a refusal reaches the client, and the worker's inbox has only to absorb the duplicates.
	o := handlerInbox{Queue: q, handler: queuedPrefix + durableName(call.Handler())}
	claim, ticket := key.Claim(ctx, o.handler, call.ID(), body)
	return transaction.Run(ctx, q.db.manager, nil, func(ctx context.Context) error {
		return o.take(ctx, q.db.sessionOf(ctx), claim, ticket, m, func(string, *inboxRow) error { return enqueue(ctx, string(claim.Encode())) })
	})
}

func (o handlerInbox) noteFailure(claim delivery.Claim) delivery.Note {
	return func(ctx context.Context, call string) error {
		_, err := o.insert(ctx, o.db.pool(), failedRow(delivery.Claim{ID: inTenant(claim).ID, Call: call}), keyedVersion, "")
		return inboxError(err)
	}
}

// settle runs fn, and reports to the ticket whether the work of fn was committed. opened is passed on to
// [delivery.Ticket.Succeeded].
func (o handlerInbox) settle(ctx context.Context, claim delivery.Claim, ticket *delivery.Ticket, opened bool, fn func() error) error {
	failed := sync.OnceFunc(func() { ticket.Failed(o.noteFailure(claim)) })
	done := false
	defer func() {
		if !done {
			failed()
		}
	}()
	if err := fn(); err != nil {
		return err
	}
	done = true
	transaction.AfterEnd(ctx, func(_ context.Context, outcome transaction.Outcome) error {
		if outcome == transaction.Committed {
			ticket.Succeeded(opened)
		} else {
			failed()
		}
		return nil
	})
	return nil
}

// claim adds the rows for a call, or returns the row of its first run.
func (o handlerInbox) claim(ctx context.Context, tx session, c delivery.Claim, m any) (id string, first *inboxRow, err error) {
	if c.FormerID != c.ID {
		former, err := o.find(ctx, tx, storable(string(c.FormerID)))
		if err != nil {
			return "", nil, err
		} else if former != nil && former.version == 1 && former.fingerprint == marshaledDigest(m) {
			return "", nil, delivery.ErrOwnerUnknown
		}
	}
	if c.Tenant != "" {
		shared, err := o.insert(ctx, tx, storable(string(c.ID)), keyedVersion, "tenants")
		if err != nil {
			return "", nil, err
		} else if shared == nil || shared.version == keyedVersion {
			c = inTenant(c)
		}
	}
	id = storable(string(c.ID))
	first, err = o.insert(ctx, tx, id, keyedVersion, fmt.Sprintf("%s:%s:%d", c.Call, c.Request, c.Place))
	switch {
	case first == nil:
		return id, nil, err
	case first.version > keyedVersion:
		return "", nil, fmt.Errorf("the inbox row has version %d, and this release reads up to %d: upgrade fxweave", first.version, keyedVersion)
	case first.version == keyedVersion:
		return o.claimAnother(ctx, tx, c, first)
	case first.fingerprint != marshaledDigest(m):
		return "", nil, keyReused(c)
	case c.Nameless:
		return "", nil, delivery.ErrOwnerUnknown
	}
	return id, first, nil
}

// claimAnother does the work of claim when the key already has a row.
func (o handlerInbox) claimAnother(ctx context.Context, tx session, c delivery.Claim, first *inboxRow) (string, *inboxRow, error) {
	firstCall, rest, _ := strings.Cut(first.fingerprint, ":")
	firstRequest, firstPlace, _ := strings.Cut(rest, ":")
	sameRequest := firstRequest == c.Request || firstRequest == "" || c.Request == ""
	if firstCall == c.Call {
		// A request of one call is known by that call alone, however its body is laid out.
		for place := 0; place < 2 && !sameRequest; place++ {
			if other, err := o.find(ctx, tx, placeRow(c, place)); err != nil {
				return "", nil, err
			} else if other != nil {
				return "", nil, keyReused(c)
			}
		}
		return storable(string(c.ID)), first, nil
	}
	if !sameRequest && !c.Admitted {
		return "", nil, keyReused(c)
	}
	if row, err := o.insert(ctx, tx, callRow(c), keyedVersion, ""); row != nil || err != nil || c.Admitted {
		return callRow(c), row, err
	}
	if firstPlace != strconv.Itoa(c.Place) {
		if holder, err := o.insert(ctx, tx, placeRow(c, c.Place), keyedVersion, ""); holder == nil {
			return callRow(c), nil, err
		}
	}
	failed, err := o.find(ctx, tx, failedRow(c))
	if failed == nil && err == nil {
		err = keyReused(c) // which rolls the call's row back
	}
	return callRow(c), nil, err
}

func keyReused(c delivery.Claim) error {
	return fmt.Errorf("%q: %w, or with other headers: give each request a key of its own, "+
		"and list a header that changes between retries in httpapi.Config.VaryingHeaders", c.ID, ErrIDReused)
}
