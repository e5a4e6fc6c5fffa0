package brokertest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/fxweave/fxweave/adapter/broker"
)

const (
	workers = 10 // of each call of Consume

	// redeliveryWait keeps a handler that always fails from spinning.
	redeliveryWait = 10 * time.Millisecond
)

// Memory is a [broker.Broker] for tests, which needs no server. It stands for one application's
// connection, so all consumers of a name share its messages. It remembers every ID, and keeps a
// message until it is acknowledged. After an error or a panic, the message comes again in 10 ms.
type Memory struct {
	name string

	mu        sync.Mutex
	ids       map[string]bool
	stored    []*entry       // not yet acknowledged, in the order of delivery
	consumers map[string]int // by the name that they consume
	offered   chan struct{}  // closed and replaced when stored gains a message to take
}

type entry struct {
	message broker.Message
	taken   bool
}

var _ broker.Broker = (*Memory)(nil)

// NewMemory returns an empty broker. The name may be empty.
func NewMemory(name string) *Memory {
	return &Memory{name: name, ids: map[string]bool{}, consumers: map[string]int{}, offered: make(chan struct{})}
}

// Name returns the name that [NewMemory] was given.
func (b *Memory) Name() string { return b.name }

// Publish stores a copy of m, unless its ID has been published before. A message with no ID,
// as another system may write, is always stored.
func (b *Memory) Publish(ctx context.Context, m broker.Message) error {
	if m.Name == "" {
		return errors.New("brokertest: the message has no name: set Message.Name")
	}
	if err := ctx.Err(); err != nil {
		return fmt.Errorf("brokertest: publish %q: %w: %w", m.Name, broker.ErrUnavailable, err)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if m.ID == "" || !b.ids[m.ID] {
		b.ids[m.ID] = true
		m.Position, m.Redelivered = rand.Text(), false
		b.offer(clone(m))
	}
	return nil
}

// Pending returns copies of the messages that are waiting or being handled. It leaves out those
// whose name nothing is consuming.
func (b *Memory) Pending() []broker.Message {
	b.mu.Lock()
	defer b.mu.Unlock()
	var pending []broker.Message
	for _, e := range b.stored {
		if b.consumers[e.message.Name] > 0 {
			pending = append(pending, clone(e.message))
		}
	}
	return pending
}

// Consume implements [broker.Broker]. It handles up to ten messages at a time.
func (b *Memory) Consume(_ context.Context, name string, handle func(context.Context, broker.Message) error) (stop func(context.Context) error, err error) {
	if name == "" || handle == nil {
		return nil, errors.New("brokertest: Consume needs a name and a function: pass both")
	}
	handling, stopHandling := context.WithCancel(context.Background())
	taking, stopTaking := context.WithCancel(handling)
	var running sync.WaitGroup
	for range workers {
		running.Go(func() {
			for e := b.take(taking, name); e != nil; e = b.take(taking, name) {
				b.deliver(handling, e, handle)
			}
		})
	}
	done := make(chan struct{})
	go func() {
		running.Wait()
		close(done)
	}()
	b.countConsumer(name, 1)
	leave := sync.OnceFunc(func() { b.countConsumer(name, -1) })
	return func(ctx context.Context) error {
		defer leave()
		defer stopHandling()
		stopTaking()
		select {
		case <-done:
			return nil
		case <-ctx.Done():
			return fmt.Errorf("brokertest: stop consuming %q: running calls were cancelled, and their messages will come again: %w", name, ctx.Err())
		}
	}, nil
}

func (b *Memory) countConsumer(name string, change int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.consumers[name] += change
}

// take waits for a message of the given name. It returns nil once ctx has ended.
func (b *Memory) take(ctx context.Context, name string) *entry {
	for ctx.Err() == nil {
		b.mu.Lock()
		for _, e := range b.stored {
			if !e.taken && e.message.Name == name {
				e.taken = true
				b.mu.Unlock()
				return e
			}
		}
		offered := b.offered
		b.mu.Unlock()
		select {
		case <-offered:
		case <-ctx.Done():
		}
	}
	return nil
}

// deliver puts a message that fails behind the others, so that it does not hold them up.
func (b *Memory) deliver(ctx context.Context, e *entry, handle func(context.Context, broker.Message) error) {
	m, handled := e.message, false
	var call sync.WaitGroup
	call.Go(func() { // a goroutine of its own, which a failed assertion may end
		defer func() {
			if p := recover(); p != nil {
				slog.Error("brokertest: handle panicked, and the message will come again", "name", m.Name, "panic", p, "stack", string(debug.Stack()))
			}
		}()
		handled = handle(ctx, clone(m)) == nil
	})
	call.Wait()
	if !handled {
		time.Sleep(redeliveryWait)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stored = slices.DeleteFunc(b.stored, func(other *entry) bool { return other == e })
	if !handled {
		m.Redelivered = true
		b.offer(m)
	}
}

// offer needs b.mu to be held.
func (b *Memory) offer(m broker.Message) {
	b.stored = append(b.stored, &entry{message: m})
	close(b.offered)
	b.offered = make(chan struct{})
}

func clone(m broker.Message) broker.Message {
	m.Data, m.Headers = slices.Clone(m.Data), maps.Clone(m.Headers)
	return m
}
