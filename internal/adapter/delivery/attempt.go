package delivery

import (
	"context"
	"slices"
	"sync"
)

// Attempt numbers the calls that one sending of a request makes. A call that fails gives its
// numbers back, so that they do not depend on how often it had to be tried. It is safe for
// concurrent use.
type Attempt struct {
	// Fingerprint returns a digest of the request, or "" if that is not known.
	Fingerprint func() string

	mu       sync.Mutex
	series   map[series]*calls
	reported bool // by Ignored
}

// series is a handler, and a key with its principal and tenant.
type series struct {
	handler string
	id      ID
	tenant  string
}

// calls are those of one series.
type calls struct {
	places      numbers
	repetitions map[string]*numbers // by content
	tickets     map[ticketKey]*Ticket
	succeeded   bool
	opened      bool // one that succeeded was the first of its key
	failed      map[ticketKey]Note
}

type ticketKey struct {
	callID  uint64
	content string
}

// Note records that a call has failed. call is the [Claim.Call] that it will have in a retry.
type Note func(ctx context.Context, call string) error

// Ticket holds the numbers of one call.
type Ticket struct {
	attempt *Attempt
	calls   *calls
	key     ticketKey

	place, repetition int
	holders           int // the tries at the call that are running or have succeeded
}

func (a *Attempt) take(s series, callID uint64, content string) *Ticket {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.series == nil {
		a.series = map[series]*calls{}
	}
	c := a.series[s]
	if c == nil {
		c = &calls{repetitions: map[string]*numbers{}, tickets: map[ticketKey]*Ticket{}, failed: map[ticketKey]Note{}}
		a.series[s] = c
	}
	if c.repetitions[content] == nil {
		c.repetitions[content] = new(numbers)
	}
	key := ticketKey{callID, content}
	if c.tickets[key] == nil {
		c.tickets[key] = &Ticket{attempt: a, calls: c, key: key, place: c.places.take(), repetition: c.repetitions[content].take()}
	}
	c.tickets[key].holders++
	return c.tickets[key]
}

// Succeeded says that the call has committed. opened is whether the key was new to the handler.
func (t *Ticket) Succeeded(opened bool) {
	t.attempt.mu.Lock()
	defer t.attempt.mu.Unlock()
	t.calls.succeeded, t.calls.opened = true, t.calls.opened || opened
	delete(t.calls.failed, t.key)
}

// InFirstAttempt reports whether it is known that no earlier attempt has committed a call of the handler.
func (t *Ticket) InFirstAttempt() bool {
	t.attempt.mu.Lock()
	defer t.attempt.mu.Unlock()
	return t.calls.opened
}

// Failed says that the call has not committed. note is left to [Attempt.Finish].
func (t *Ticket) Failed(note Note) {
	t.attempt.mu.Lock()
	defer t.attempt.mu.Unlock()
	if t.holders--; t.holders > 0 {
		return
	}
	delete(t.calls.tickets, t.key)
	t.calls.places.giveBack(t.place)
	t.calls.repetitions[t.key.content].giveBack(t.repetition)
	t.calls.failed[t.key] = note
}

// Ignored reports that no inbox has seen the key. It does so once, so that one caller warns.
func (a *Attempt) Ignored() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	ignored := len(a.series) == 0 && !a.reported
	a.reported = a.reported || ignored
	return ignored
}

// Finish runs the notes of the calls that failed while others of their handler succeeded.
func (a *Attempt) Finish(ctx context.Context) error {
	for _, note := range a.notes() {
		if err := note(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (a *Attempt) notes() (notes []func(context.Context) error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, c := range a.series {
		if !c.succeeded {
			continue
		}
		// An equal call may have taken a failed one's number, so a retry will give that the next.
		for key, note := range c.failed {
			repetitions := c.repetitions[key.content]
			repetition := repetitions.take()
			defer repetitions.giveBack(repetition)
			notes = append(notes, func(ctx context.Context) error { return note(ctx, callDigest(key.content, repetition)) })
		}
		clear(c.failed)
	}
	return notes
}

// numbers hands out the lowest number that is not in use.
type numbers struct {
	next int
	free []int // sorted
}

func (n *numbers) take() (number int) {
	if len(n.free) > 0 {
		number, n.free = n.free[0], n.free[1:]
		return number
	}
	n.next++
	return n.next - 1
}

func (n *numbers) giveBack(number int) {
	at, _ := slices.BinarySearch(n.free, number)
	n.free = slices.Insert(n.free, at, number)
}
