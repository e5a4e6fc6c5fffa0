// Package resilience has fallback, retry, circuit breaker, rate limit, bulkhead and timeout, which wrap a handler in
// that order. standard.Module provides them all.
//
// A handler asks for a policy with a method that returns its settings, which is called once at start-up.
//
//	var paymentsBreaker = resilience.Breaker{Name: "payments", Failures: 10}
//
//	func (*ChargeHandler) BreakerPolicy() resilience.Breaker { return paymentsBreaker }
//	func (*ChargeHandler) TimeoutPolicy() resilience.Timeout {
//		return resilience.Timeout{Limit: 2 * time.Second}
//	}
//
// These are the methods, with their settings and defaults:
//
//   - RetryPolicy, or tags.Retry: Attempts 3; Delay 50 ms, doubling to MaxDelay 2 s, each ±50%; If, which chooses the
//     errors to retry. Its error is the last attempt's.
//   - BreakerPolicy: Failures 5 in a row; Cooldown 30 s; If, which chooses the errors that count. Its error is
//     [ErrBreakerOpen].
//   - RateLimitPolicy: Calls, required; Per 1 s; MaxWait none. Its error is [ErrRateLimited].
//   - BulkheadPolicy: Calls at once, required; MaxWait none. Its error is [ErrBulkheadFull].
//   - TimeoutPolicy: Limit, required. Its error is [ErrTimeout], with the handler's.
//
// Note that:
//
//   - A policy applies to outermost calls only, unless its Nested is set.
//   - Breakers, rate limits and bulkheads of one Name are shared between handlers, whose settings must agree. All count
//     within one process, and their state belongs to one contributor, which therefore serves one application.
//   - A call is not blocked by a policy that its own caller has passed. Calls nested in a breaker's trial are part of
//     the trial. A bulkhead's place is lent to one nested call at a time, also from a hook or a compensation. A rate
//     limit counts nested calls, but lets one through on its caller's permit.
//   - A rate limit with no MaxWait admits Calls in each period at any pace. With one, it spaces calls evenly.
//
// Retry, breaker, rate limit and bulkhead are built on failsafe-go (https://failsafe-go.dev).
//
// # How long to wait
//
// The error of a rate limit or a breaker has the method RetryAfter() time.Duration. Find it with errors.As and an
// interface. HTTP and WebSocket clients get it as Retry-After. It reserves nothing: another caller may take the turn.
//
//   - For a rate limit with no MaxWait, the wait is until the next period.
//   - For a rate limit with one, the wait is Per divided by Calls.
//   - For an open breaker, the wait is the rest of the cooldown.
//   - For a breaker whose trial call is running, the wait is a second, or the cooldown if that is less.
//
// A bulkhead cannot know, and its error has no such method.
//
// # Retry
//
// Each attempt has a fresh transaction, a fresh timeout and the original message. A failed attempt's hooks and bag
// entries are gone. The copy of the message is shallow, so a handler must not change what it points to.
//
// Any error is retried except:
//
//   - a handler.Refusal or a handler.Answer, a validation or authorization error, or one marked
//     resilience.Permanent(err)
//   - a panic
//   - any error once the caller's context has ended
//   - a commit whose outcome is unknown, transaction.ErrCommit
//   - an error inside a transaction that was already open, unless the handler has tags.NoTransaction and that
//     transaction can still commit
//   - an error from a stream that has yielded an item
//
// To retry only serialization failures and deadlocks, set "If: transaction.IsConflict".
//
// # Timeout
//
// The limit is for one attempt. It cancels the context and then waits for the handler, so no goroutine is left to use a
// finished transaction, and a handler that ignores its context takes as long as it takes. The transaction rolls back.
// Work that has committed, or that succeeded with no transaction, is never reported as timed out.
//
// # Circuit breaker
//
// After the cooldown, one trial call decides whether it closes. A panic is a failure, except in a stream, where it may
// be the consumer's. The end of the caller's context, a handler.Refusal, validation and authorization errors, and
// refusals by a rate limit or a bulkhead count neither way. So give the handler a timeout, for the breaker to notice a
// dependency that hangs. Use If to count errors such as "not found" as successes.
//
// # Fallback
//
// A companion answers when the handler has failed, after any retries. For a command or a listener it is a
// [CommandFallback].
//
//	func NewRateFallback() resilience.Fallback[GetRate, float64] {
//		return resilience.Fallback[GetRate, float64]{
//			Func: func(context.Context, GetRate, error) (float64, error) { return 1.1, nil },
//		}
//	}
//
// The error that it hides is logged at Warn. Its result is never cached, nor is that of a cached query that it is
// nested in. It is not asked after a panic, a refusal, a validation or authorization error, an unknown commit, or the
// end of the caller's context. It does not save the transaction that a nested command has failed in.
package resilience
