package cache

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/nested"
)

// flights lets concurrent misses of one key share a load. The loaders of otter
// and x/sync/singleflight do not fit: with them the load has one caller's
// context or nobody's, and it cannot be cancelled when the last caller has left.
type flights struct {
	mu      sync.Mutex
	current map[flightKey]*flight
}

// flightKey is what callers must have in common to share a load. The load runs its starter's chain,
// so for each to keep its timeout, retry and fallback, they must have the same one.
type flightKey struct {
	base, key string // the factory's key, and the entry's
	nested    bool
	origin    message.Origin
}

// flight is one shared load, as in singleflight. It runs on a goroutine of its own, so that the caller who
// started it can give up like any other.
type flight struct {
	owner     *flights
	key       flightKey
	outer     *flight // the load that this one is nested in
	readsDone atomic.Bool
	cancel    context.CancelFunc

	// Guarded by owner.mu.
	waiters   int
	abandoned bool // by its starter
	ended     bool

	done   chan struct{} // the fields below are set when it is closed
	result loadResult
	err    error
}

type loadResult struct {
	value    any
	skipped  bool // see Skip
	private  bool // it rests on a header or a transaction that may be its starter's alone
	panicked *interceptor.PanicError

	// maybeStale is set if the value may be older than a change that a caller who joined the load had already
	// seen, perhaps in another process.
	maybeStale bool
}

type loader interface {
	// load calls onReadsDone once it has read all that it will.
	load(ctx context.Context, onReadsDone func()) (loadResult, error)
	recovered(value any) *interceptor.PanicError
	// unclaimed reports a panic that no caller is left to go on with.
	unclaimed(context.Context, *interceptor.PanicError)
}

var errLoadAborted = errors.New("cache: the load that this call was waiting for panicked")

// do returns the outcome of the load of key, starting it if need be. A panic in the
// load is for the caller that started it; the others get an error.
func (fs *flights) do(ctx context.Context, key flightKey, l loader) (loadResult, error) {
	if err := ctx.Err(); err != nil {
		return loadResult{}, err
	}
	fs.mu.Lock()
	f, joined := fs.current[key]
	if !joined {
		f = &flight{owner: fs, key: key, done: make(chan struct{}), err: errLoadAborted}
		f.outer, _ = nested.Value[*flight](ctx)
		var loadCtx context.Context
		loadCtx, f.cancel = context.WithCancel(context.WithoutCancel(ctx))
		if fs.current == nil {
			fs.current = map[flightKey]*flight{}
		}
		fs.current[key] = f
		go f.run(nested.WithValue(loadCtx, f), l)
	}
	f.waiters++
	late := f.readsDone.Load()
	fs.mu.Unlock()

	select {
	case <-f.done:
	case <-ctx.Done():
		if ended := f.leave(!joined); !ended || joined || f.result.panicked == nil {
			return loadResult{}, ctx.Err()
		}
	}
	result := f.result
	if result.maybeStale = joined && (late || result.maybeStale || result.private); joined {
		result.panicked = nil
	}
	return result, f.err
}

func (f *flight) run(ctx context.Context, l loader) {
	defer func() {
		if value := recover(); value != nil {
			f.result = loadResult{panicked: l.recovered(value)}
		}
		f.owner.mu.Lock()
		f.retire()
		f.ended = true
		abandoned := f.abandoned
		f.owner.mu.Unlock()
		if abandoned && f.result.panicked != nil {
			l.unclaimed(ctx, f.result.panicked)
		}
		f.cancel()
		close(f.done)
	}()
	f.result, f.err = l.load(ctx, func() { f.readsDone.Store(true) })
}

// leave removes a caller from the waiters, and reports whether the load had already ended. The last waiter
// cancels the load and waits for it, so that no load runs unattended. Once its starter has left, a load takes
// no new waiters, who could keep a hung load alive for ever.
func (f *flight) leave(starter bool) (ended bool) {
	f.owner.mu.Lock()
	f.waiters--
	last := f.waiters == 0
	if last || starter {
		f.retire()
	}
	ended, f.abandoned = f.ended, f.abandoned || starter
	f.owner.mu.Unlock()
	if last {
		f.cancel()
		<-f.done
	}
	return ended
}

// retire stops callers from joining. The caller holds the lock.
func (f *flight) retire() {
	if f.owner.current[f.key] == f {
		delete(f.owner.current, f.key)
	}
}

// forget detaches the running loads whose factory key is chosen, so that the next miss starts a new load.
func (fs *flights) forget(chosen func(base string) bool) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	maps.DeleteFunc(fs.current, func(key flightKey, _ *flight) bool { return chosen(key.base) })
}

// within reports whether ctx is inside a load of key.
func (fs *flights) within(ctx context.Context, key string) bool {
	for f, _ := nested.Value[*flight](ctx); f != nil; f = f.outer {
		if f.owner == fs && f.key.key == key {
			return true
		}
	}
	return false
}
