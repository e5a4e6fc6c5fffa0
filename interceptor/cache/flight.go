package cache

import (
	"context"
	"errors"
	"runtime/debug"
	"sync"

	"github.com/fxweave/fxweave/nested"
)

// flights lets concurrent misses of one key share a load. The loaders of otter
// and x/sync/singleflight do not fit: with them the load has one caller's
// context or nobody's, and it cannot be cancelled when the last caller has left.
type flights struct {
	mu      sync.Mutex
	current map[string]*flight
}

// flight is one load. It runs on a goroutine of its own, so that the caller who
// started it can leave like any other.
type flight struct {
	owner   *flights
	key     string
	outer   *flight // the load that this one is nested in
	waiters int     // guarded by owner.mu
	cancel  context.CancelFunc

	done     chan struct{} // the fields below are set when it is closed
	result   loaded
	err      error
	panicked any
}

type loaded struct {
	value      any
	unstorable bool // the store did not take it, and cannot vouch for it
}

var errLoadAborted = errors.New("cache: the load that this call was waiting for panicked")

// do returns the outcome of the load of key, and whether another caller started
// it. A panic in load goes on in the caller that started it; the others get an error.
func (fs *flights) do(ctx context.Context, key string, load func(context.Context) (loaded, error),
	onPanic func(context.Context, any, []byte),
) (result loaded, shared bool, err error) {
	if err := ctx.Err(); err != nil {
		return loaded{}, false, err
	}
	fs.mu.Lock()
	f, shared := fs.current[key]
	if !shared {
		f = &flight{owner: fs, key: key, done: make(chan struct{}), err: errLoadAborted}
		f.outer, _ = nested.Value[*flight](ctx)
		var loadCtx context.Context
		loadCtx, f.cancel = context.WithCancel(context.WithoutCancel(ctx))
		if fs.current == nil {
			fs.current = map[string]*flight{}
		}
		fs.current[key] = f
		go f.run(nested.WithValue(loadCtx, f), load, onPanic)
	}
	f.waiters++
	fs.mu.Unlock()

	select {
	case <-f.done:
	case <-ctx.Done():
		f.leave()
		return loaded{}, shared, ctx.Err()
	}
	if f.panicked != nil && !shared {
		panic(f.panicked)
	}
	return f.result, shared, f.err
}

func (f *flight) run(ctx context.Context, load func(context.Context) (loaded, error), onPanic func(context.Context, any, []byte)) {
	defer func() {
		if f.panicked = recover(); f.panicked != nil {
			onPanic(ctx, f.panicked, debug.Stack())
		}
		f.owner.mu.Lock()
		f.retire()
		f.owner.mu.Unlock()
		f.cancel()
		close(f.done)
	}()
	f.result, f.err = load(ctx)
}

// leave takes a caller off the flight. The last one cancels the load and waits
// for it, so that no load runs with nobody waiting.
func (f *flight) leave() {
	f.owner.mu.Lock()
	f.waiters--
	last := f.waiters == 0
	if last {
		f.retire()
	}
	f.owner.mu.Unlock()
	if last {
		f.cancel()
		<-f.done
	}
}

// retire stops callers from joining. The caller holds the lock.
func (f *flight) retire() {
	if f.owner.current[f.key] == f {
		delete(f.owner.current, f.key)
	}
}

// forget makes the next miss of key start a load of its own.
func (fs *flights) forget(key string) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	delete(fs.current, key)
}

// within reports whether ctx is inside a load of key.
func (fs *flights) within(ctx context.Context, key string) bool {
	for f, _ := nested.Value[*flight](ctx); f != nil; f = f.outer {
		if f.owner == fs && f.key == key {
			return true
		}
	}
	return false
}
