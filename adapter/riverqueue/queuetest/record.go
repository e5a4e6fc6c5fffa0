package queuetest

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// Record is what happened during one step. Its messages are the Go values that were sent, so they can be
// compared with literals. One whose value this process does not know is a broker.Message.
type Record struct {
	// Handled has a message for each call of a handler that ran and succeeded, and was not rolled back. So an
	// event is there once for each listener, and a duplicate or a cache hit is not. A nested call precedes its caller.
	Handled []any

	// Failed has an error for each time that a handler failed, with the handler's name before it.
	Failed []error

	// Published are the messages that a broker has accepted.
	Published []any

	Pushed      []Push
	DeadLetters []riverqueue.DeadLetter

	// Delayed are all the messages that [Tracker.ReleaseDelayed] would now release, also those of earlier steps.
	Delayed []any
}

// Push is one of package wshub, whether or not a client was there to get it. Data is the JSON of its message.
// Any other broadcast has only Data, which is its payload.
type Push struct{ Room, User, Name, Data string }

// recording is a Record in the making. The tracker's lock guards it.
type recording struct {
	Record
	running map[*call]bool
}

type call struct{ handler string }

func (t *Tracker) setRecording(r *recording) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.current = r
}

// note calls fn if a step is under way.
func (t *Tracker) note(fn func(*recording)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.current != nil {
		fn(t.current)
	}
}

func (t *Tracker) recordSoFar() (record Record) {
	t.note(func(r *recording) {
		record = Record{Handled: slices.Clone(r.Handled), Failed: slices.Clone(r.Failed), Pushed: slices.Clone(r.Pushed)}
	})
	return record
}

func (t *Tracker) pendingCalls() (pending []string) {
	if n := t.futures.Running(); n > 0 {
		pending = append(pending, fmt.Sprint("futures: ", n))
	}
	t.note(func(r *recording) {
		for c := range r.running {
			pending = append(pending, "a call of "+c.handler)
		}
	})
	return pending
}

// Name implements [contributor.Contributor]. The assertions of package fxweavetest leave it out of the plan.
func (*Tracker) Name() string { return "queuetest.Tracker" }

// Decide implements [contributor.Contributor]. The tracker is innermost, where it sees only the calls that reach their handler.
func (t *Tracker) Decide(*contributor.Candidate) (contributor.Decision, error) {
	return contributor.Decision{Interceptor: interceptor.Func(t.watch), Precedence: math.MaxInt, Nested: true}, nil
}

func (t *Tracker) watch(ctx context.Context, invocation *interceptor.Invocation, next interceptor.Next) error {
	c, m := &call{invocation.Handler().Name}, invocation.Message()
	t.note(func(r *recording) { r.running[c] = true })
	defer t.note(func(r *recording) { delete(r.running, c) })
	err := interceptor.Hooks{OnError: func(_ context.Context, _ *interceptor.Invocation, err error) {
		t.note(func(r *recording) { r.Failed = append(r.Failed, fmt.Errorf("%s: %w", c.handler, err)) })
	}}.Intercept(ctx, invocation, next)
	if err == nil {
		transaction.AfterCommit(ctx, func(context.Context) error {
			t.note(func(r *recording) { r.Handled = append(r.Handled, m) })
			return nil
		})
	}
	return err
}

func (t *Tracker) notePush(payload []byte) {
	t.note(func(r *recording) { r.Pushed = append(r.Pushed, pushOf(payload)) })
}

// pushOf reads version 1 of wshub's stored format.
func pushOf(payload []byte) Push {
	head, text, _ := bytes.Cut(payload, []byte("\n"))
	var kind, audience string
	var frame struct {
		Room, Name string
		Data       json.RawMessage
	}
	if _, err := fmt.Sscanf(string(head), "fxweave.wshub 1 %s %q", &kind, &audience); err != nil || json.Unmarshal(text, &frame) != nil {
		return Push{Data: string(payload)}
	}
	push := Push{Room: frame.Room, Name: frame.Name, Data: string(frame.Data)}
	if kind == "user" {
		push.User = audience
	}
	return push
}
