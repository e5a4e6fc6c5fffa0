// Package bus sends a message to its handler by the message's type, for callers that would rather not be injected with
// each handler. It is also how events are published.
//
// fxweave.Module provides a *bus.Bus. It reaches what injection reaches, your decorators and replacements included, and
// also handlers that are fx.Private. Handlers may depend on it.
//
//	price, err := bus.Ask[int](ctx, b, Price{Quantity: 2})
//
// Each kind of handler has its function:
//
//   - Command: bus.Send(ctx, b, command).
//   - Result command: bus.Execute[R](ctx, b, command).
//   - Query: bus.Ask[R](ctx, b, query).
//   - Stream: bus.Stream[T](ctx, b, query).
//   - Event: bus.Publish(ctx, b, event).
//
// An unknown message, the wrong function or the wrong result type gives [ErrNoHandler], with what is registered.
// Start-up cannot check these calls, as it does injected handlers.
//
// A call through the bus is nested if it is given the caller's context. Beyond depth 100 it fails with [ErrTooDeep]. A
// caller that drops its context starts a new tree, which that limit does not see.
//
// # Events
//
//	type SendReceipt struct{ tags.Event[Placed] }
//
//	func (SendReceipt) Handle(_ context.Context, e Placed) error {
//		fmt.Println("receipt for order", e.ID)
//		return nil
//	}
//
// [Publish] calls the listeners one after another, in the order of their type names, each through its own chain. All
// run even if one returns an error, and the errors are joined. Publishing to none is fine. A panic does stop the rest,
// unless package recovery ends it at an outermost listener. A listener takes a concrete type, not an interface.
//
// A listener that is called inside a command joins its transaction, and its failure rolls that back. An outermost
// listener has a transaction of its own.
//
// # Intercepting the bus
//
// contributor.OnBus applies a contributor to the bus, and not to handlers. It then runs once per dispatch, round all
// the listeners. This puts one transaction round them:
//
//	contributor.OnBus(transaction.NewSQL(db), contributor.For(handler.Events))
//
// The handlers keep their depth, so outermost ones still get their whole chains. That transaction is outside those
// chains: a listener is not retried within it, and a failed commit is returned by [Publish] but is in no listener's log
// record. An event with no listener is not intercepted. The plan shows a dispatch as bus(order.Placed).
//
// # Asynchronous channels
//
// Package riverqueue is an asynchronous channel. To carry a command or an event through a channel of your own, use
// [Handoff] in the sender. It runs the Presend interceptors, which may refuse, enrich or drop the message:
//
//	err := bus.Handoff(ctx, b, Placed{ID: 7}, func(ctx context.Context, m any) error {
//		channel <- envelope{message.Headers(ctx), m}
//		return nil
//	})
//
// In the worker, [Deliver] runs the rest of the chain, at depth 0. [DeliverTo] does so for one listener.
//
//	e := <-channel
//	err = bus.Deliver(message.WithHeaders(ctx, e.headers), b, e.message)
//
// On a direct call, Presend acts as Before. For an event it runs once, ahead of all the listeners, and so ahead of
// their guards and logging too. What it refuses or drops reaches none of them, even if only one listener has that
// interceptor, which the plan points out. Where PerHandler builds one for each listener, each of those runs once.
//
// The channel must carry the headers. If the sender has no handler for the message, it cannot know which Presend
// interceptors apply, and a header has [Deliver] run them instead.
package bus
