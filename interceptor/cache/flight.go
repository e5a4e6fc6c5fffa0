package cache

import (
	"context"
	"errors"
	"runtime/debug"
	"sync"
	"sync/atomic"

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
	landed  atomic.Bool
	cancel  context.CancelFunc

	done     chan struct{} // the fields below are set when it is closed
	result   loaded
	err      error
	panicked any
}

type loaded struct {
	value any

	// doubtful is set if the value may be older than a change, perhaps by another
	// process, that a caller who joined the load already knew of.
	doubtful bool
}

// loader calls landing once it has read all that it will.
type loader func(ctx context.Context, landing func()) (loaded, error)

var errLoadAborted = errors.New("cache: the load that this call was waiting for panicked")

// do returns the outcome of the load of key, starting it if need be. A panic in load
// goes on in the caller that started it; the others get an error.
func (fs *flights) do(ctx context.Context, key string, load loader, onPanic func(context.Context, any, []byte)) (loaded, error) {
	if err := ctx.Err(); err != nil {
		return loaded{}, err
	}
	fs.mu.Lock()
	f, joined := fs.current[key]
	if !joined {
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
	late := f.landed.Load()
	fs.mu.Unlock()

	select {
	case <-f.done:
	case <-ctx.Done():
		f.leave(!joined)
		return loaded{}, ctx.Err()
	}
	if f.panicked != nil && !joined {
		panic(f.panicked)
	}
	return loaded{f.result.value, joined && (late || f.result.doubtful)}, f.err
}

func (f *flight) run(ctx context.Context, load loader, onPanic func(context.Context, any, []byte)) {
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
	f.result, f.err = load(ctx, func() { f.landed.Store(true) })
}

// leave takes a caller off the flight. The last one cancels the load and waits
// for it, so that no load runs with nobody waiting. Once its starter has given up, a
// load takes no newcomers: they could keep one that hangs alive for ever.
func (f *flight) leave(starter bool) {
	f.owner.mu.Lock()
	f.waiters--
	last := f.waiters == 0
	if last || starter {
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
