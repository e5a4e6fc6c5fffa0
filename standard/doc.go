// Package standard adds the built-in contributors that need no outside system, as one Fx module.
//
//	fxweave.Module,
//	standard.Module,
//	standard.Configure(cache.MaxEntries(500), authorize.Strict(), NewCashierPolicy),
//
// These are its contributors, outermost first, with their constructors:
//
//   - "recover" (recovery.New), for every handler, and each published event.
//   - "correlation" (correlation.New), for every handler, and each published event.
//   - "logging" (logging.New), for every handler.
//   - "timing" (timing.New), for tags.LogExecutionTime.
//   - "authorize" (authorize.New), for a Requirements method.
//   - "validate" (validate.New), for messages with a validator.
//   - "cache" (cache.New), for a cache.Factory or cache.Invalidation.
//   - "fallback" (resilience.NewFallback), for a resilience.Fallback.
//   - "retry" (resilience.NewRetry), for tags.Retry, or a RetryPolicy method.
//   - "breaker" (resilience.NewBreaker), for a BreakerPolicy method.
//   - "ratelimit" (resilience.NewRateLimit), for a RateLimitPolicy method.
//   - "bulkhead" (resilience.NewBulkhead), for a BulkheadPolicy method.
//   - "timeout" (resilience.NewTimeout), for a TimeoutPolicy method.
//   - "undo" (undo.New), for every handler.
//
// Add the transaction and the configuration yourself, since they need your database and your type.
//
//   - To have one alone, or on bare dig, give its constructor to Provide.
//   - To leave some out or bring your own, use standard.Without("logging") in place of [Module].
//   - To reconfigure one, pass its options to [Configure], from any module. An argument can also be a constructor of an
//     option, with dependencies. Options apply in no set order, so give each setting once.
//
// A handler that asks for something that is not there stops start-up.
package standard
