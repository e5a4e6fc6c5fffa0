package cache

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/message"
)

// varyBy is what a result depends on besides its query. It is never changed once shared, and nil
// stands for nothing.
//
// A result is stored only under a key that has every header which its load has read. So any caller
// that arrives at that key has the same values, whatever its own process has learnt.
type varyBy struct {
	headers []string                                // sorted
	all     bool                                    // every header, as message.Headers gives them
	funcs   map[string]func(context.Context) string // the Vary of this query or a nested one, by its type's name
}

func (q *queryBase) declare(headers []string, vary func(context.Context) string) {
	if len(headers) > 0 || vary != nil {
		q.declared = &varyBy{headers: slices.Compact(slices.Sorted(slices.Values(headers)))}
		if vary != nil {
			q.declared.funcs = map[string]func(context.Context) string{q.typeName: vary}
		}
	}
	q.varyBy.Store(q.declared)
}

// ignores reports whether a header is one of the ids that differ from call to call, and that
// no result depends on.
func (c *Cache) ignores(header string) bool {
	switch header {
	case correlation.MessageIDHeader, correlation.CorrelationIDHeader, correlation.CausationIDHeader,
		"handling-id", "presend", "traceparent", "tracestate":
		return true
	}
	return strings.EqualFold(header, "request-id") || strings.EqualFold(header, "x-request-id") || slices.Contains(c.ignored, header)
}

func (c *Cache) ownHeaders(ctx context.Context) map[string]string {
	headers := message.Headers(ctx)
	maps.DeleteFunc(headers, func(key, _ string) bool { return c.ignores(key) })
	return headers
}

// variant returns what tells the callers of one query apart. It is a hash, since a key is no place
// for the value of a header.
func (q *queryBase) variant(ctx context.Context, v *varyBy, groups []Entry) string {
	var text []byte
	add := func(parts ...string) {
		for _, part := range parts {
			text = append(append(strconv.AppendInt(text, int64(len(part)), 10), ':'), part...)
		}
	}
	for _, group := range groups {
		add(group.Query.Name(), group.Key)
	}
	if v == nil {
		v = new(varyBy)
	}
	for _, key := range v.headers {
		value, set := message.Header(ctx, key)
		add("header", key, strconv.FormatBool(set), value)
	}
	if v.all {
		headers := q.cache.ownHeaders(ctx)
		add("all", strconv.Itoa(len(headers)))
		for _, key := range slices.Sorted(maps.Keys(headers)) {
			add(key, headers[key])
		}
	}
	for _, name := range slices.Sorted(maps.Keys(v.funcs)) {
		if name == q.typeName {
			add("func", name, v.funcs[name](ctx))
		} else {
			add("nested", name, callNested(ctx, v.funcs[name]))
		}
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:])
}

// callNested calls the Vary of a nested query with the outer query's context. Vary may panic there, for lack
// of a value that the outer load adds. That is safe to ignore, since such a value follows from the rest of the
// outer key.
func callNested(ctx context.Context, vary func(context.Context) string) (value string) {
	defer func() { _ = recover() }()
	return "=" + vary(ctx)
}

// reads collects what one load depends on.
type reads struct {
	outer *reads
	mu    sync.Mutex
	varyBy
}

type readsKey struct{}

// watchReads returns the context for a load, and a function that says what the load has read.
func (c *Cache) watchReads(ctx context.Context) (context.Context, func() varyBy) {
	r := new(reads)
	r.outer, _ = ctx.Value(readsKey{}).(*reads)
	ctx = message.WatchHeaders(context.WithValue(ctx, readsKey{}, r), func(key string, all bool) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.all = r.all || all; !all && !c.ignores(key) && !slices.Contains(r.headers, key) {
			r.headers = append(r.headers, key)
		}
	})
	return ctx, func() varyBy {
		r.mu.Lock()
		defer r.mu.Unlock()
		return varyBy{slices.Clone(r.headers), r.all, maps.Clone(r.funcs)}
	}
}

// tellOuterLoads records that the loads which enclose ctx depend on the Vary functions of v. Headers need no
// such step, since those loads watch them being read.
func (v *varyBy) tellOuterLoads(ctx context.Context) {
	if v == nil || len(v.funcs) == 0 {
		return
	}
	for r, _ := ctx.Value(readsKey{}).(*reads); r != nil; r = r.outer {
		r.mu.Lock()
		if r.funcs == nil {
			r.funcs = map[string]func(context.Context) string{}
		}
		maps.Copy(r.funcs, v.funcs)
		r.mu.Unlock()
	}
}

// lacks returns the names of the headers and functions that are in read and not in v.
func (v *varyBy) lacks(read varyBy) (missing []string) {
	if v == nil {
		v = new(varyBy)
	}
	if read.all && !v.all {
		missing = append(missing, "all headers, through message.Headers")
	}
	for _, key := range read.headers {
		if !v.all && !slices.Contains(v.headers, key) {
			missing = append(missing, "the header "+strconv.Quote(key))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(read.funcs)) {
		if v.funcs[name] == nil {
			missing = append(missing, "the Vary of "+name[strings.IndexByte(name, ' ')+1:])
		}
	}
	return missing
}

func (v *varyBy) with(read varyBy) *varyBy {
	if v == nil {
		v = new(varyBy)
	}
	both := &varyBy{slices.Compact(slices.Sorted(slices.Values(slices.Concat(v.headers, read.headers)))), v.all || read.all,
		map[string]func(context.Context) string{}}
	maps.Copy(both.funcs, v.funcs)
	maps.Copy(both.funcs, read.funcs)
	return both
}

// learn reports whether a load's key covers all that the load has read. If not, it adds the rest to the
// query's future keys.
func (q *queryBase) learn(ctx context.Context, covers *varyBy, read varyBy) (covered bool) {
	if len(covers.lacks(read)) == 0 {
		return true
	}
	for {
		known := q.varyBy.Load()
		missing := known.lacks(read)
		if len(missing) == 0 {
			return false
		}
		if q.varyBy.CompareAndSwap(known, known.with(read)) {
			effect := "from now on each value has its own entry"
			if q.grouper == nil {
				effect = "it is no longer cached, since the store is no cache.Grouper"
			}
			q.cache.logger.LogAttrs(ctx, slog.LevelWarn, "cache: a query depends on something that its key does not cover, so "+effect+
				": name each header in Headers of its cache.Factory, or in cache.IgnoreHeaders if it is only logged",
				slog.String("handler", q.name), slog.String("reads", strings.Join(missing, ", ")))
			return false
		}
	}
}
