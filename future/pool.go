package future

import (
	"context"
	"errors"
	"fmt"
	"sync"
)

// DefaultLimit is the size of the pool that fxweave.Module provides.
const DefaultLimit = 256

// ErrStopped is the error of a future that was started after [Pool.Stop].
var ErrStopped = errors.New("future: the pool has stopped")

// Pool bounds how many futures run at once. fxweave.Module provides one and stops
// it with the application. Put another in its place with fx.Replace or fx.Decorate.
type Pool struct {
	places   chan struct{}
	stopping chan struct{} // closed by Stop
	drained  chan struct{} // closed once it is stopping and nothing runs

	mu      sync.Mutex
	running map[*task]struct{}
}

type task struct{ cancel context.CancelFunc }

// taskKey finds the task of pool that a context comes from.
type taskKey struct{ pool *Pool }

// NewPool returns a pool that runs up to limit futures at once.
func NewPool(limit int) (*Pool, error) {
	if limit < 1 {
		return nil, fmt.Errorf("future: a limit of %d runs nothing: give 1 or more", limit)
	}
	return &Pool{
		places:   make(chan struct{}, limit),
		stopping: make(chan struct{}),
		drained:  make(chan struct{}),
		running:  map[*task]struct{}{},
	}, nil
}

// start runs fn under own, or returns why it will not. caller is the context of the
// code that asks.
func (p *Pool) start(caller, own context.Context, cancel context.CancelFunc, fn func(context.Context)) error {
	if err := caller.Err(); err != nil {
		return err
	}
	t := &task{cancel}
	parent, _ := caller.Value(taskKey{p}).(*task)
	inner := p.adopt(t, parent)
	placed := false
	if inner {
		select {
		case p.places <- struct{}{}:
			placed = true
		default:
		}
	} else {
		if err := p.admit(caller, t); err != nil {
			return err
		}
		placed = true
	}
	run := func() {
		defer p.finish(t, placed)
		fn(context.WithValue(own, taskKey{p}, t))
	}
	if placed {
		go run()
	} else {
		run() // in its parent's place
	}
	return nil
}

// adopt enrols t if parent is still running, even while the pool is stopping: the
// parent may need it in order to finish.
func (p *Pool) adopt(t, parent *task) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	_, running := p.running[parent]
	if running {
		p.running[t] = struct{}{}
	}
	return running
}

// admit waits for a place and enrols t.
func (p *Pool) admit(ctx context.Context, t *task) error {
	select {
	case p.places <- struct{}{}:
	case <-p.stopping:
		return ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.isStopping() {
		<-p.places
		return ErrStopped
	}
	p.running[t] = struct{}{}
	return nil
}

func (p *Pool) finish(t *task, placed bool) {
	if placed {
		<-p.places
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.running, t)
	if len(p.running) == 0 && p.isStopping() {
		close(p.drained)
	}
}

// Running returns the number of futures that have started and not yet returned.
func (p *Pool) Running() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.running)
}

func (p *Pool) isStopping() bool {
	select {
	case <-p.stopping:
		return true
	default:
		return false
	}
}

// Stop refuses new futures and waits for those that are running. If ctx ends
// first, it cancels them and returns an error.
func (p *Pool) Stop(ctx context.Context) error {
	p.mu.Lock()
	if !p.isStopping() {
		close(p.stopping)
		if len(p.running) == 0 {
			close(p.drained)
		}
	}
	p.mu.Unlock()

	select {
	case <-p.drained:
	case <-ctx.Done():
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.running) == 0 {
		return nil
	}
	for t := range p.running {
		t.cancel()
	}
	return fmt.Errorf("future: cancelled %d that were still running: %w", len(p.running), ctx.Err())
}
