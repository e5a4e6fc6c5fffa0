// Package lifecycle starts and stops the parts of an application in a fixed order,
// whatever the order of their modules.
package lifecycle

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
)

// Phase is a place in the order. Parts stop in the order below, and start in reverse.
type Phase int

// The phases.
const (
	Readiness   Phase = iota
	EntryPoints       // stop taking work, and wait for the calls that they made
	Workers
	Futures
	Relays
	Connections
)

func (p Phase) String() string {
	return [...]string{"probes", "entry points", "workers", "futures", "relays", "connections"}[p]
}

// Func starts or stops a part.
type Func = func(context.Context) error

// Order is provided by fxweave.Module.
type Order struct {
	mu    sync.Mutex
	parts []*part // in the order of starting
	hooks int     // calls of Add
	ready int     // those whose start hook has been called
}

type part struct {
	phase       Phase
	start, stop Func
	running     bool
	held        bool          // by AddReadiness, until the part's own start hook
	stopped     chan struct{} // closed when the last call of stop has returned; nil before the first
}

// New returns an Order with no parts.
func New() *Order { return new(Order) }

// Add enrols a part, and returns the pair of hooks to append to the lifecycle for it.
// start is nil for a part that runs already.
//
// Every part starts in the last of the start hooks, and stops in the first of the stop
// hooks. So all of them run while all that any of them depends on is running.
func (o *Order) Add(phase Phase, start, stop Func) (onStart, onStop Func) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.hooks++
	o.insert(&part{phase: phase, start: start, stop: stop, running: start == nil})
	return o.onStart, o.onStop
}

// AddReadiness enrols a part that runs only between its own hooks, and only while all other parts do.
// Unlike those of Add, its hooks do not move the others' start and stop, which a user's hook may count on.
func (o *Order) AddReadiness(start, stop Func) (onStart, onStop Func) {
	o.mu.Lock()
	defer o.mu.Unlock()
	p := &part{phase: Readiness, start: start, stop: stop, held: true}
	o.insert(p)
	onStart = func(ctx context.Context) error {
		o.mu.Lock()
		defer o.mu.Unlock()
		if p.held = false; o.ready < o.hooks {
			return nil
		}
		return o.start(ctx, true)
	}
	onStop = func(ctx context.Context) error {
		o.mu.Lock()
		defer o.mu.Unlock()
		if p.held = true; !p.running {
			return nil
		}
		p.running = false
		return p.stop(ctx)
	}
	return onStart, onStop
}

func (o *Order) insert(p *part) {
	o.parts = append(o.parts, p)
	slices.SortStableFunc(o.parts, func(a, b *part) int { return int(b.phase - a.phase) })
}

func (o *Order) onStart(ctx context.Context) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.ready++; o.ready < o.hooks {
		return nil
	}
	return o.start(ctx, true)
}

// Start starts the parts that are not running, for an owner that has no hooks.
func (o *Order) Start(ctx context.Context) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.start(ctx, false)
}

func (o *Order) start(ctx context.Context, inHook bool) error {
	for _, p := range o.parts {
		if p.held {
			continue
		}
		if p.start != nil && !p.running {
			if err := p.restart(ctx); err != nil {
				return errors.Join(err, o.stop(ctx, inHook))
			}
		}
		p.running = true
	}
	return nil
}

// restart starts p, once an earlier stop that was given up on has returned.
func (p *part) restart(ctx context.Context) error {
	if p.stopped != nil && !await(ctx, p.stopped) {
		return fmt.Errorf("fxweave: the %v cannot start, since they are still stopping: %w", p.phase, ctx.Err())
	}
	return p.start(ctx)
}
