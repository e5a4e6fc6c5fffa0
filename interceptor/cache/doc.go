// Package cache keeps the results of queries. A query is cached if, and only if, it has a [Factory].
//
// Provide [New], and a factory for each query to cache.
//
//	func NewStockCacheFactory() cache.Factory[GetStock, int] {
//		return cache.Factory[GetStock, int]{Key: func(q GetStock) string { return q.SKU }, TTL: time.Minute}
//	}
//
// Its fields are:
//
//   - Key: tells one query from another of its type. Different query types never collide.
//   - TTL: how long a result is kept. Zero means until it is invalidated or evicted.
//   - Headers, Vary: what in the context the result depends on.
//   - Tags, Whole: let one invalidation remove many entries.
//   - Reference: it may be read from the cache inside a transaction.
//   - Clone: copies a result that callers may change.
//
// Nested queries are cached too. Errors are not, nor is a result whose handler calls cache.Skip(ctx).
//
// # Tenants and users
//
// Name in Headers each header that the result depends on, such as "tenant" or message.PrincipalHeader. Callers with
// different values then have different entries. Vary does the same for anything else in the context.
//
//	return cache.Factory[ListOrders, string]{
//		Key:     func(q ListOrders) string { return strconv.Itoa(q.Page) },
//		Headers: []string{"tenant"},
//		Tags:    func(ctx context.Context, _ ListOrders) []string { return []string{"orders of " + tenantOf(ctx)} },
//	}
//
// A forgotten header does not leak. The cache sees which headers a load reads, also in nested queries and their guards.
// If the key lacks one, that result goes to its own caller alone, a warning is logged once, and the header is part of
// the key from then on. The same holds for the Vary of a nested query. The correlation ids, request-id, x-request-id,
// traceparent and tracestate do not count. If loads log another id, name it in [IgnoreHeaders], or each request gets an
// entry of its own.
//
// A query that reads from its call's bag what an interceptor outside the cache has put there is not cached, and a
// warning is logged once, unless its factory has a Vary. The cache cannot see a load read a context value of your own.
// Cover that with Vary too. A hit skips the interceptors after [Precedence], so give a query's guard a lower precedence.
//
// # Invalidating
//
// Provide an [Invalidation] for each command or event that changes a query's result. Its handler then needs no cache
// code:
//
//	func invalidateOnReserve() cache.Invalidation[ReserveStock, GetProduct] {
//		return cache.Invalidation[ReserveStock, GetProduct]{Query: func(c ReserveStock) GetProduct { return GetProduct{SKU: c.SKU} }}
//	}
//
// Where the message does not say what changes, inject *cache.Cache, and call [Invalidate] or [Set] with the query:
//
//	return cache.Invalidate(ctx, h.cache, GetStock{SKU: c.SKU}) // takes effect on commit
//
// Invalidating a query removes its entries for all tenants and users, whoever does it.
//
// Inside a transaction the change is made on commit, before the command returns, and is dropped on a rollback. If the
// commit's outcome is unknown, the entry is removed. For a handler with tags.NoTransaction it is removed at once, and
// again when its caller's transaction has ended. A load that was under way when the entry changed is not stored.
//
// Two transactions that [Set] one key can reach the cache in the opposite order to their commits. Where writers can
// race, use [Invalidate]. With Headers or Vary, [Set] stores the result for callers like its own, and removes the
// others. If its context has further headers and the query is not in the cache, the result might depend on those. Then
// only callers in this process that have the same ones get it, and the others load their own.
//
// When a command returns, nothing that it invalidated is stale. Its invalidations are made as one, so that no entry is
// filled again from a nested query's that was still to go. Those of several transactions or of hooks are made again,
// together, at the end. A duplicate that the inbox answers repeats them. A query that nests another is not invalidated
// with it: name both.
//
// # Many entries at once
//
//   - To remove several queries, set Queries in an Invalidation, or call [Invalidate] for each.
//   - To remove all results with a tag, of any query type, set Tags in the factory and Tags in an Invalidation, or call
//     [InvalidateTags].
//   - To remove all results of a query type, set Whole in the factory and All in an Invalidation, or call
//     [InvalidateAll].
//
// For example:
//
//	return cache.Invalidation[PlaceOrder, ListOrders]{
//		Tags: func(ctx context.Context, _ PlaceOrder) []string { return []string{"orders of " + tenantOf(ctx)} },
//	}
//
// Removing a tag or a type costs the same however many entries it has.
//
// # Inside a transaction
//
// The cache is neither read nor filled. So a query sees the transaction's own writes, and nothing uncommitted is ever
// stored. A query that is nested in a command is therefore normally not cached.
//
// A factory with Reference makes an exception, for data such as currencies. A transaction takes that from the cache,
// unless its own call tree has invalidated it, or has an [Invalidation] for it. It still stores nothing, so ask for the
// query outside a transaction too.
//
// What a query reads through a transaction that the application has begun by itself, on an aware pool, is neither
// stored nor shared. If that statement lacks the query's context, this needs the aware pool to be the one that
// transaction.NewSQL was given.
//
// # Concurrent misses
//
// Callers that miss one key share one load, and its error if it fails. They share only if they have the same
// interceptors inside the cache, so an outermost caller keeps its timeout, retry and fallback beside a nested one. A
// caller whose context is cancelled leaves, and the load goes on for the others. When the last one leaves, the load is
// cancelled. Once the caller that started it has left, newcomers start another, so a load that hangs cannot block its
// key.
//
// The load runs on a goroutine of its own, with the first caller's context values and without its deadline. If it
// panics, the panic goes on in that caller, and the others get an error.
//
// # Shared results
//
// The in-memory store gives every caller the same value. If a caller changes a cached slice or map, or something behind
// a pointer, every later caller sees the change. Treat results as read-only, or set Clone to a deep copy, which runs on
// the way in and on each way out.
//
// # Stores
//
// The default store is otter (https://github.com/maypok86/otter), in memory, with room for 10,000 results of all
// queries together. The limit counts results, not bytes. Change it with cache.New(cache.MaxEntries(n)). Each process
// has its own, so an invalidation reaches no other.
//
// A failed read or write of the store is logged and counts as a miss. A failed invalidation is returned, or logged if
// it follows a commit. The old result may then be served until its TTL ends, so give a shared store's entries one.
//
// For a store that processes share, see package rediscache.
//
// For one of your own, implement [Store], check it with cachetest.Run, and pass it to [WithStore]. Unless it is also a
// [Grouper]:
//
//   - Start-up fails for a factory with Headers, Vary, Tags or Whole, and a query that turns out to read a header is no
//     longer cached.
//   - A command's invalidations are deleted in several rounds, one for each level at which they may nest. That covers a
//     query that nests itself four deep.
package cache
