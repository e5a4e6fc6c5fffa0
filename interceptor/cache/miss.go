package cache

import (
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/nested"
)

// Skip keeps the result of the running query out of the cache, and with it the
// results of the cached queries that it is nested in. Call it for a result that is
// partial or a stand-in. Outside a cached query it does nothing.
func Skip(ctx context.Context) {
	if skipped, ok := nested.Value[*skipFlag](ctx); ok {
		skipped.Store(true)
	}
}

type skipFlag struct{ atomic.Bool }

// miss is one call that did not find its entry.
type miss[Q, R any] struct {
	*query[Q, R]
	location
	request     Q
	fork        *interceptor.Invocation
	next        interceptor.Next
	uncommitted func() bool
	storeDown   bool // waiting for the store again would only add to the delay
}

// maxStaleLoads is how many shared loads a caller waits for, and finds stale, before it loads for itself.
const maxStaleLoads = 2

// resolve joins the load that is under way, or starts one.
func (m miss[Q, R]) resolve(ctx context.Context, call *interceptor.Invocation) (loadResult, error) {
	for range maxStaleLoads {
		key := flightKey{base: m.base, key: m.entry.Key}
		if !m.sameChain {
			key.nested, key.origin = call.Depth() > 0, message.OriginOf(ctx)
		}
		result, err := m.flights.do(ctx, key, m)
		if result.panicked != nil {
			call.Repanic(result.panicked)
		}
		if !result.maybeStale {
			return result, err
		}
		if m.locate(ctx, m.request, &m.location); m.store == nil { // the load may have shown that the key needs more
			m.storeDown = true
			break
		}
		if value, found := m.lookAgain(ctx); found {
			return loadResult{value: value}, nil
		}
	}
	return m.load(ctx, func() {})
}

// lookAgain reads the store a second time. It ignores an error, which the first read has logged.
func (m miss[Q, R]) lookAgain(ctx context.Context) (any, bool) {
	if m.storeDown {
		return nil, false
	}
	value, found, _ := m.get(ctx, &m.location)
	return value, found
}

func (m miss[Q, R]) load(ctx context.Context, onReadsDone func()) (result loadResult, err error) {
	if value, found := m.lookAgain(ctx); found { // from a load that ended since the first look
		return loadResult{value: value, maybeStale: true}, nil
	}
	ran := false
	run := func() (any, bool) {
		ran = true
		defer onReadsDone()
		skipped := new(skipFlag)
		watched, read := m.cache.watchReads(ctx)
		readBag := m.watchBag(ctx, m.fork)
		err = m.next(nested.WithValue(watched, skipped), m.fork)
		covered, callersOwn := m.learn(ctx, m.covers, read()), m.uncommitted() || readBag.Load()
		if result.private = !covered || callersOwn; err != nil {
			return nil, false
		}
		result.value, result.skipped = m.copyOf(m.fork.Result()), skipped.Load() || callersOwn
		return result.value, covered && !result.skipped
	}
	if !m.storeDown {
		stale, failure := m.store.Fill(ctx, m.entry, run)
		m.report(ctx, "write failed", failure)
		result.maybeStale = stale
	}
	if !ran {
		run()
	}
	return result, err
}

func (m miss[Q, R]) recovered(value any) *interceptor.PanicError { return m.fork.Recovered(value) }

func (m miss[Q, R]) unclaimed(ctx context.Context, p *interceptor.PanicError) {
	m.cache.logger.LogAttrs(ctx, slog.LevelError, "cache: a load panicked after its caller had left",
		slog.String("handler", m.name), slog.Any("panic", p.Value), slog.String("stack", string(p.Stack)))
}
