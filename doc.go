// Package fxweave wraps the handlers and services of an Fx application in interceptors, such as transactions, caching
// and logging. It decides once, at start-up. You can print what it decided, and a wiring mistake stops the program.
//
// # An existing application
//
// The command "fxweave scan" writes a proxy for each of your service interfaces, and a function Woven that lists them.
// With these options, each method that you have declared a command runs in a transaction:
//
//	fx.New(
//		fxweave.Module,
//		fxweave.Decorate(Woven()...),
//		fx.Decorate(transaction.Aware),
//		fxweave.Provide(transaction.NewSQL),
//		// your own modules
//	)
//
// # New code
//
// A handler is a type with one Handle method, which embeds a tag that gives its kind:
//
//	type PlaceOrderHandler struct {
//		tags.Command[PlaceOrder]
//		db *sql.DB
//	}
//
//	func (h *PlaceOrderHandler) Handle(ctx context.Context, c PlaceOrder) error
//
// Give its constructor to [Provide]. Consumers ask for a handler.Command[PlaceOrder], or send the message through
// package bus, and get the handler with its interceptors round it.
//
// # Terms
//
//   - An interceptor is code that runs round a handler or a service's method. See package interceptor.
//   - A contributor looks at each handler once, at start-up, and decides whether to wrap it. See package contributor.
//     Package standard has the built-in contributors, and package transaction has the one that needs your database.
//   - A marker is an interface or an embedded struct by which a handler tells contributors something. Package tags has
//     ready-made markers.
//   - A companion is a value that belongs to one message type, such as a cache factory.
//   - The plan is what the contributors decided. Inject a *contributor.Plan to print it.
//   - A call that one handler makes to another is nested, and gets only the interceptors that ask for nested calls. Any
//     other call is outermost. So a request is logged once, and its commands share one transaction. See package nested.
//
// The packages under adapter add a durable queue, NATS, HTTP, WebSocket, Redis, OpenTelemetry, health probes and a
// console. Package container has this package's calls for dig without Fx. The folder docs has two tutorials and the
// guides.
//
// # Module
//
// Add [Module] once, best as the first option of fx.New. It constructs every handler and puts the chains in place while
// fx.New runs. A handler that is called before that, from a constructor for instance, returns an error.
//
// # Provide
//
// [Provide] stands in for fx.Provide and sorts each constructor by its result.
//
//   - A handler embeds a kind tag, or is a function of a type from package tags. It is provided wrapped, as
//     handler.Command[C] and so on, and is put on the bus. Its concrete type cannot be injected.
//   - A contributor.Contributor joins the others, for the whole application. If its type is concrete, it can also be
//     injected.
//   - A contributor.Companion is indexed for contributors to find.
//   - Anything else is provided as it is.
//
// Constructors take what they take in Fx: fx.In structs, named, optional and private dependencies, and fx.Lifecycle. A
// handler, contributor or companion must be its constructor's only result, apart from an error.
//
// Fx's features work with it as follows:
//
//   - fx.Module, fx.Private: work.
//   - fx.Decorate on a handler: works. Your decorator is outside the chain.
//   - fx.Replace on a handler: works. The replacement is not wrapped, and the original is still constructed.
//   - fx.Annotated{Name, Group}: works on plain constructors. Refused on handlers, contributors and companions.
//   - fx.Annotate: works, unless it would hide a handler.
//   - fx.ValidateApp: finds missing dependencies only. It runs no code, so use fx.New(...).Err() to check the rest.
//
// # fx.Annotate
//
// A plain constructor goes to Fx as it is, with any annotation. For a handler, contributor or companion:
//
//   - fx.ParamTags, fx.From: work, also on a variadic parameter. A handler that is injected is still nested. One that
//     comes by name or in a group is a value of your own, and is nested only through its context.
//   - fx.OnStart, fx.OnStop: work. A hook may take the concrete handler; calling that skips the interceptors. It gets
//     the same nested views as the constructor.
//   - fx.As: refused, since the result would be provided unwrapped, or left out of the plan. To have a handler under
//     your own interface, use [Decorate]. fx.As(new(contributor.Contributor)) on a contributor hides nothing, and
//     works.
//   - fx.ResultTags with a name or a group: refused, for the same reason.
//
// Errors and the plan name your constructor and its line. Fx's own event log shows makeFuncStub for it.
//
// # Functions as handlers
//
// Convert a function to tags.CommandFunc, ResultCommandFunc, QueryFunc, EventFunc or StreamFunc:
//
//	fxweave.Provide(tags.QueryFunc[Find, string](findItem)),
//
// If it has dependencies, provide a constructor that returns it:
//
//	func newPlaceFunc(reserve handler.Command[Reserve]) tags.CommandFunc[Place] {
//
// For markers, embed the func type in a struct beside them, in place of the kind tag. [Provide] takes a value of that
// struct, or its constructor.
//
// A function's name in the plan, in pointcuts and in the queue depends on what it is:
//
//   - A function that a named constructor returns has the constructor's name, such as order.NewGet.
//   - Any other named function or method value has its own name, such as order.get or order.Service.Get.
//   - Any other closure has its type's name, such as tags.EventFunc[order.Placed]. The queue refuses to store that
//     name, and a pointcut on a package refuses to judge it.
//   - A named struct that embeds the function has the struct's name, as any handler does.
//
// A function that you forget to convert looks like a constructor. One that returns only an error is refused. One that
// returns a value may be a constructor, such as Open(ctx, Config), so it gets a warning at start-up, and only if
// nothing provides its context or its message.
//
// # Handlers under interfaces of your own
//
// [Decorate] wraps handlers that the application already provides under interfaces of its own. Those packages import
// nothing of fxweave.
//
//	fxweave.Module,
//	fx.Decorate(transaction.Aware),
//	fxweave.Provide(transaction.NewSQL, timing.New),
//	fxweave.Decorate(
//		container.Command[orders.Placer](),
//		container.Command[orders.Reserver](),
//		container.Query[orders.Counter](),
//	),
//
// The interface has Handle and no other method; any other needs a proxy from the command fxweave. Markers are read from
// the value behind it. A method can take the place of a tag:
//
//   - SkipsTransaction() for tags.NoTransaction.
//   - LogsExecutionTime() for tags.LogExecutionTime.
//   - LogsPayload() for tags.LogPayload.
//   - AllowsAnyone() for tags.Public.
//   - Retries() for tags.Retry.
//   - RunsAsync(), UsesInbox(), KeepsSequence() for tags.Async, tags.Inbox, tags.Sequenced.
//
// Note that:
//
//   - Put [Decorate] at the top level. Fx confines a decorator to its module, so start-up refuses one in a submodule.
//     If the handler is fx.Private to that module, say so with container.Command[I]().Local().
//   - dig allows one decorator per type and scope. Your own fx.Decorate or fx.Replace of the same interface has to be
//     in a submodule.
//   - fxweave does not see the constructor, so calls made by a decorated handler are nested only if it passes its
//     context on. The plan lists what it nests from the types of its fields.
//
// # Starting and stopping
//
// Whatever the order of the modules, an application that has the adapters turns unready and then stops in this order,
// and starts in the reverse:
//
//  1. Entry points take no more work, and their calls finish: HTTP, WebSocket frames, subscriptions, schedules.
//  2. The workers' handlers finish, and then futures.
//  3. The relays get two seconds to send what this process staged.
//  4. Sockets and broker connections close.
//
// All four come before the stop hooks of anything that a handler depends on. An entry point of your own stops first if
// its hook is appended after these modules, as one in a top-level fx.Invoke is.
//
// # The stop timeout
//
// Fx skips the hooks that remain when its stop timeout has passed. So no step may use all of it. Each leaves 5% for
// every later step that the application has, and 15% for the hooks that follow. With all the steps, and Fx's default of
// 15 seconds:
//
//	Step          Its work is cancelled at  The next begins by
//	entry points  9.375 s                   9.75 s
//	workers       10.125 s                  10.5 s
//	futures       10.875 s                  11.25 s
//	relays        11.625 s                  12 s
//	connections   12.375 s                  12.75 s
//
// Note that:
//
//   - A step that finishes early leaves its time to the next. With a longer fx.StopTimeout, all that is added goes to
//     the first step that needs it.
//   - A worker's handler that is cancelled leaves its message queued. For requests and streams, see package httpapi.
//   - Work that ignores its cancellation is left running, and its dependencies are stopped under it.
//   - If anything was cancelled at these limits or left running, Stop returns an error that says what.
//   - Without Fx, the queue's Stop shares its context's time among its own steps likewise, and keeps none for hooks.
package fxweave
