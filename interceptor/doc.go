// Package interceptor defines the code that runs round a handler. Package contributor decides which handlers get it.
//
// An interceptor has one method, and [Func] makes one of a function:
//
//	func audit(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
//		err := next(ctx, call)
//		fmt.Printf("audit: %+v, error: %v\n", call.Message(), err)
//		return err
//	}
//
// A chain of two interceptors runs like this:
//
//	caller ─▶ a.Intercept ─ next ─▶ b.Intercept ─ next ─▶ handler
//	caller ◀─ a returns ◀────────── b returns ◀────────── handler returns
//
// An interceptor can do these things:
//
//   - Read the message or the result: call.Message(), call.Result(); typed, interceptor.MessageAs[M](call),
//     interceptor.ResultAs[R](call).
//   - Replace them: call.SetMessage(m), for the rest of the chain, with the value or the pointer that you were given;
//     call.SetResult(r).
//   - Identify the call: call.ID(), call.ParentID().
//   - Hear of cache hits and retries: call.Listen(fn); make notes of your own with [Announce].
//   - Hear of nested calls that fail: pass interceptor.WatchFailures(ctx, fn) to next.
//   - See the handler and its instance: call.Handler().
//   - Refuse: return an error without calling next.
//   - Answer in the handler's place: call.SetResult(r), and return nil.
//   - Try again: call next again.
//
// Two mistakes fail the call with an error that names the interceptor: a message or result of the wrong type
// ([ErrWrongType]), and success without a result from a handler that has one ([ErrNoResult]).
//
// # Phases
//
// These make an interceptor of a function that has one effect.
//
//   - [Presend] runs once per message, in the sender even if a worker handles it. It can do what [Before] can.
//   - [Before] runs before the handler. It can refuse, replace the message, add headers, or drop the message.
//   - [Around] runs round the handler. It can do what any interceptor can.
//   - [After] or [AfterResult] runs after the handler has succeeded. It can replace the result, or do a further step.
//
// For example:
//
//	screen := interceptor.Before(func(ctx context.Context, call *interceptor.Invocation, t Transfer) (context.Context, error) {
//		switch {
//		case t.Cents < 0:
//			return ctx, errors.New("negative amount")
//		case t.Cents == 0:
//			return ctx, interceptor.Drop
//		}
//		t.Cents = min(t.Cents, 500)
//		call.SetMessage(t)
//		return message.WithHeader(ctx, "screened", "yes"), nil
//	})
//
// This one refuses, so give its contributor contributor.Nested(). Otherwise a transfer that another handler makes gets
// past it.
//
// A dropped command or event is a success that ran nothing. A dropped query, result command or stream fails with
// [ErrDropped].
//
// From precedence -1000 to 1000, effects run Presend, Before, Around, After, and by precedence within each. Any other
// interceptor counts as Around. That range is outside the transaction, so the [After] of an outermost command runs
// after the commit.
//
// The type of the message parameter selects the handlers: one message type, an interface that messages implement, or
// any. A typed interceptor that applies to no handler stops start-up.
//
// # Hooks
//
// [Hooks] watches a call. OnBegin runs first and OnEnd last, always. Between them runs OnError, or the result hook of
// the handler's kind: OnCommand, OnResultCommand or OnQuery. OnError also sees a panic, as a *PanicError; the panic
// then goes on.
//
// # The bag
//
// Interceptors of one call pass values under typed keys, and its handler reads them with key.From(ctx). No two calls
// share a bag, and a context that outlives its call has none.
//
//	fee := interceptor.NewKey[int]("fee")
//	charge := interceptor.Before(func(ctx context.Context, call *interceptor.Invocation, t Transfer) (context.Context, error) {
//		fee.Set(call, t.Cents/100)
//		return ctx, nil
//	})
//
// An entry point passes a value to one call with interceptor.WithGiven(ctx, value), and an interceptor reads it with
// interceptor.Given[T](call). Unlike a header, it reaches none of the calls that follow.
//
// # Lifetimes
//
// An interceptor lives as long as the application. PerCall(create) makes one for each call, and PerTree(create) one for
// each call tree; add contributor.Nested() for the nested calls to share it. If it is an io.Closer, it is closed when
// the call or the tree ends. What they create counts as Around, for every message, whatever its own phase and type. An
// error from Close is joined to the call's, even if a transaction has committed by then. Code that has only a context
// gets a value for the tree from [TreeValue].
//
// # Streams
//
// A stream's chain starts at the first pull, and next returns after the last item, a break, an error or a panic. A
// stream that is never ranged over holds nothing open. A handler called from the consumer's loop body is not nested in
// the stream.
//
// To count, map or filter items, call [NextItems] in place of next:
//
//	func oddOnly(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
//		return interceptor.NextItems(ctx, call, next, func(n int) (int, error) {
//			if n%2 == 0 {
//				return 0, interceptor.Drop
//			}
//			return n, nil
//		})
//	}
//
// An error ends the stream, and reaches the consumer after the chain has ended. If the consumer has already left, it is
// logged to slog.Default().
//
// # By hand
//
// No container is needed. The interceptors run in the order given.
//
//	wrapped := interceptor.WrapResultCommand(TransferHandler{}, interceptor.NewChain(greet))
//
// # Goroutines
//
// One interceptor serves many calls at once. An [Invocation] belongs to one goroutine until Intercept returns. To call
// next from two, or to let it outlive Intercept, give each a fork, and adopt the result that you want:
//
//	outcomes := make(chan outcome, 2)
//	for range 2 {
//		fork := call.Fork()
//		go func() { outcomes <- outcome{fork, next(ctx, fork)} }()
//	}
//	first := <-outcomes
//	call.Adopt(first.fork)
//	return first.err
//
// # Calling a handler
//
// An interceptor may call handlers. Pass the context that it was given. The call is then nested, and neither it nor the
// calls below it pass through that interceptor again. All other nested interceptors still apply. For a callback that
// works on the handler's behalf, pass call.HandlerContext(ctx), which skips none.
//
// A detached context starts a new tree, to which the interceptor applies like any other. So does a dropped one, if the
// interceptor applies to nested calls. In those cases leave the called handler out with OptOut, or the calls never end.
package interceptor
