// Package queuetest lets a test wait for all that a message causes, instead of sleeping. With
// the queue on SQLite and the broker of package brokertest, that needs no server.
//
// Add [Module] to the application, and take the *[Tracker] from it:
//
//	record, err := tracker.Run(ctx, func(ctx context.Context) error {
//		return place.Handle(ctx, PlaceOrder{ID: "A-1"})
//	})
//
// The tracker changes two things: a failed attempt is retried with no backoff, and a schedule ticks only
// when the test says so. It watches the whole application, so give each parallel test its own.
//
// It does not change time. A message that an open breaker or a rate limit turns away stays pending for as long as
// that lasts, so give a test shorter policies.
package queuetest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/future"
	"github.com/fxweave/fxweave/internal/adapter/tracking"
)

// Module provides the *[Tracker]. It needs riverqueue.Module.
var Module fx.Option = fx.Module("fxweave.queuetest",
	fx.Provide(New),
	fxweave.Provide(func(t *Tracker) contributor.Contributor { return t }),
)

// Tracker runs a step of a test and waits for what follows from it. Its steps take turns.
type Tracker struct {
	queue   *riverqueue.Queue
	tracked tracking.Queue
	futures *future.Pool

	turn sync.Mutex

	mu      sync.Mutex
	current *recording // nil between steps
}

// New is for dig: give it to container.Provide. It must run before q starts.
func New(q *riverqueue.Queue, futures *future.Pool) *Tracker {
	t := &Tracker{queue: q, tracked: q.Track(), futures: futures}
	q.OnBroadcast(t.notePush)
	return t
}

const (
	defaultTimeout = 30 * time.Second
	pollInterval   = 20 * time.Millisecond
)

// Run calls fn, and waits until the application has nothing left to do: no call or future is running, and no message
// is queued, being retried, in the outbox or on its way back from a broker. It does not wait for delayed messages.
//
// Of a message that fn gives straight to a broker it knows only if that is a brokertest.Memory.
//
// It returns the error of fn, with a complete record. A handler that fails in a worker is no error of Run.
// If ctx ends first, or after 30 seconds if it has no deadline, the error lists what is pending.
func (t *Tracker) Run(ctx context.Context, fn func(context.Context) error) (Record, error) {
	t.turn.Lock()
	defer t.turn.Unlock()
	if _, has := ctx.Deadline(); !has {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, defaultTimeout)
		defer cancel()
	}
	before, err := t.deadLetters(ctx, nil)
	if err != nil {
		return Record{}, fmt.Errorf("queuetest: %w: start the application before Run", err)
	}
	t.tracked.TakePublished()
	t.setRecording(&recording{running: map[*call]bool{}})
	defer t.setRecording(nil)

	failure := fn(ctx)
	unsettled := t.settle(ctx)

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second) // also after a time-out, read what can be read
	defer cancel()
	record := t.recordSoFar()
	record.Published = t.tracked.TakePublished()
	if record.DeadLetters, err = t.deadLetters(ctx, before); err == nil {
		record.Delayed, err = t.tracked.Delayed(ctx)
	}
	if unsettled == nil && err == nil {
		return record, failure
	}
	return record, errors.Join(failure, unsettled, err)
}

// ReleaseDelayed is [Tracker.Run] for making all delayed messages due at once. Those that they delay in turn stay delayed.
func (t *Tracker) ReleaseDelayed(ctx context.Context) (Record, error) {
	return t.Run(ctx, t.tracked.Release)
}

// Tick is [Tracker.Run] for the next tick of the named schedule. Each call takes the tick after that of the last.
func (t *Tracker) Tick(ctx context.Context, schedule string) (Record, error) {
	return t.Run(ctx, func(ctx context.Context) error { return t.tracked.Tick(ctx, schedule) })
}

// settle returns once two looks in a row have found nothing pending, with no activity in between.
// One look is not enough: work can pass from a place that it has yet to see to one that it has seen.
func (t *Tracker) settle(ctx context.Context) error {
	var inQueue []string
	idleAt := -1
	for {
		elsewhere := t.pendingCalls()
		found, activity, err := t.tracked.Pending(ctx)
		switch {
		case ctx.Err() != nil:
			if err == nil {
				inQueue = found
			}
			pending := slices.Sorted(slices.Values(append(elsewhere, inQueue...)))
			return fmt.Errorf("queuetest: %w, with this still pending:\n\t%s", ctx.Err(), strings.Join(pending, "\n\t"))
		case err != nil:
			return fmt.Errorf("queuetest: reading the queue: %w", err)
		case len(elsewhere)+len(found) > 0:
			inQueue, idleAt = found, -1
		case activity == idleAt:
			return nil
		default:
			idleAt = activity
			continue
		}
		select {
		case <-ctx.Done():
		case <-time.After(pollInterval):
		}
	}
}

// deadLetters leaves out those that are among before, and have not died again since.
func (t *Tracker) deadLetters(ctx context.Context, before []riverqueue.DeadLetter) (all []riverqueue.DeadLetter, _ error) {
	for d, err := range t.queue.DeadLetters(ctx) {
		if err != nil {
			return all, err
		}
		if !slices.ContainsFunc(before, func(old riverqueue.DeadLetter) bool { return old.ID == d.ID && old.At.Equal(d.At) }) {
			all = append(all, d)
		}
	}
	return all, nil
}
