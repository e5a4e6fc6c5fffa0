// Package future runs a call on another goroutine and gives its result later. For work that must survive a crash, use
// package riverqueue.
//
// fxweave.Module provides a *future.Pool.
//
//	tea := future.Call(ctx, pool, quote.Handle, GetQuote{SKU: "tea"})
//	coffee := future.Call(ctx, pool, quote.Handle, GetQuote{SKU: "coffee"})
//	fmt.Println(tea.Wait(ctx))
//	fmt.Println(coffee.Wait(ctx))
//
// [Send] does the same for a command, and [Go] for any function, such as one that uses the bus. The whole chain runs on
// the future's goroutine.
//
//   - A future is a new call tree. It keeps the headers, but not the transaction or the caller's cancellation. Cancel
//     cancels it.
//   - It starts at once, whether or not the caller commits, and is lost if the process dies.
//   - A panic becomes its error, an *interceptor.PanicError.
//   - 256 run at once; replace the pool with future.NewPool(n) through fx.Replace to change that. When the pool is
//     full, starting another waits for a place. A future that starts one runs it itself instead, so futures cannot
//     deadlock on places. Such a child must therefore not wait for anything that its parent has yet to do or to
//     release.
//   - Stopping the application waits for them, before the hooks that close the handlers' dependencies. At the stop
//     deadline they are cancelled. With dig, call pool.Stop.
package future
