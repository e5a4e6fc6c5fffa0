// Package contributor decides, once and at start-up, which interceptors wrap which handlers. What was decided is the
// [Plan].
//
// This contributor audits the outermost call of each command:
//
//	contributor.New("audit", interceptor.Func(audit), contributor.For(handler.Commands))
//
// Give a contributor to fxweave.Contribute, or its constructor to fxweave.Provide. The constructor can have
// dependencies, handlers included. [New] covers the usual case. [PerHandler] builds an interceptor for each handler.
// For anything else, implement [Contributor].
//
// # Options
//
// contributor.New(name, interceptor, options...) applies to outermost calls of every handler, at precedence 0. A
// handler must meet all the options.
//
//   - For(kinds): only these kinds, such as handler.Commands | handler.Queries.
//   - OptIn[M](): only handlers with the marker M.
//   - OptOut[M](): only handlers without it.
//   - HasCompanion[T](): only handlers whose message has such a companion.
//   - When(func, reason): only handlers that your function accepts.
//   - Where(pointcut): only handlers that a pointcut matches.
//   - Origins(origins...): only calls of these origins. Checked on each call.
//   - Optional(): start even if a pointcut or a typed interceptor matches nothing.
//   - Nested(): on nested calls too. Embedding tags.ApplyToNested in the interceptor does the same.
//   - MayRefuse(): it fails calls of its own accord, as a guard does.
//   - Precedence(n): its place in the chain. The lowest is outermost, and each built-in exports its own.
//   - PrecedenceFrom(func(M) int): a handler with the marker M gives the place, for its own chain.
//
// # Markers
//
// A marker is an interface that the handler implements, or a struct that it embeds. Go drops a method that two embedded
// types both have, so fxweave looks at the embedded types itself:
//
//   - If the handler has the method, as its own or promoted: that counts.
//   - If the handler gets it twice from one type, or it has no arguments and no results: it has the marker.
//   - If the handler gets it from two types, or embeds a struct twice at one depth with different values: start-up
//     fails. Declare it on the handler. Only the requirements of package authorize add up.
//   - If the handler gets it through a nil pointer, or only from an unexported type that has fields: start-up fails.
//
// A marker with the method MustBeServed() string stops start-up, with that text as the fix, unless a contributor looks
// for it and wraps the handler. Where the marker is a method of the handler, give MustBeServed to the type that it
// returns.
//
// # Pointcuts
//
// A pointcut is built in Go, or read from text such as a configuration value:
//
//	inGo := contributor.MessageIs[Refund]().And(contributor.Not(contributor.Marked[tags.NoTransaction]()))
//	fromText, err := contributor.ParsePointcut("kind:command && !@NoTransaction || Catalog::Find", nil)
//
// The text has these forms:
//
//   - kind:query, in Go OfKind(k): a kind. The kinds are command (both sorts), plain-command, result-command, query,
//     event, stream and method.
//   - @Retry, in Go Marked[M](): a marker. Pass the names of your own to [ParsePointcut]; an unknown name is an error.
//   - shop/order/*, in Go InPackage(path): handlers in that package or below. The start of the import path may be left
//     off.
//   - handler:Catalog, in Go HandlerIs[T](): the handler's type, or its interface. The text form also takes a
//     function's name.
//   - message:PlaceOrder, in Go MessageIs[M](): the message's type.
//   - PlaceOrder, order.PlaceOrder: either of the last two.
//   - Catalog::Find, *::Find, in Go Method(name): a method. A handler's is Handle.
//   - !, && and ||, in Go [Not], And and Or, combine pointcuts. ! binds tightest and || loosest, and parentheses group.
//
// A mistake gives a *SyntaxError with its column. The text may be 4,096 bytes long and nested 32 deep.
//
// If a pointcut names a type, a package or a method, and as a whole matches no handler, start-up fails. One that
// selects by kind and marker alone may match nothing.
//
// # A handler's own interceptors
//
//	func (CloseHandler) Interceptors() []interceptor.Interceptor {
//		return []interceptor.Interceptor{printing("lock the ledger"), printing("take a snapshot")}
//	}
//
// They run in that order whatever their phase, inside your contributors and outside the cache.
//
// # An interceptor for each handler
//
// [PerHandler] calls a function at start-up for each handler that the options select. That is how a marker passes
// values, such as a role, to its interceptor:
//
//	type Restricted interface{ Role() string }
//
//	roles := contributor.PerHandler("roles", func(h *contributor.Candidate) (interceptor.Interceptor, error) {
//		marker, _ := contributor.Marker[Restricted](h)
//		return printing("needs the role " + marker.Role()), nil
//	}, contributor.OptIn[Restricted](), contributor.Nested())
//
// As a guard it has Nested(), so that no other handler can take a caller past it.
//
// [Candidate] describes the handler: its kind, message and result types, instance and constructor, and the handlers
// that it nests. [Candidate.Logger] is the container's *slog.Logger, or else the default.
//
// # Companions, and a contributor of your own
//
// A companion names its message type. Give its constructor to Provide.
//
//	type Notice[M any] struct{ Text string }
//
//	func (Notice[M]) CompanionOf() reflect.Type { return reflect.TypeFor[M]() }
//	func (n Notice[M]) text() string            { return n.Text }
//
//	func (Notices) Name() string { return "notices" }
//
//	func (Notices) Decide(h *contributor.Candidate) (contributor.Decision, error) {
//		found := contributor.Companions[interface{ text() string }](h)
//		if len(found) == 0 {
//			return contributor.Skip("no notice"), nil
//		}
//		return contributor.Decision{Interceptor: printing(found[0].text())}, nil
//	}
//
// An error from Decide stops start-up. To judge the finished plan, implement [Checker] too.
//
// A companion counts as used, and a marker as served, when a contributor finds it with [Companions] or [Marker] and
// then applies. Start-up refuses one that is not.
//
// # A guard of your own
//
// An interceptor applies to outermost calls only, unless it asks for more. A guard must ask.
//
//	type AdminOnly struct{}
//
//	func (AdminOnly) MustBeServed() string { return "provide NewAdminGuard" }
//
//	func NewAdminGuard() contributor.Contributor {
//		// Nested, or any handler that calls a guarded one would take its caller past the guard.
//		return contributor.New("admin", interceptor.Before(onlyAdmins),
//			contributor.OptIn[AdminOnly](), contributor.Nested(), contributor.MayRefuse())
//	}
//
// With MustBeServed, a handler that embeds the marker does not start without the guard. Without Nested(), the plan has
// a note on each guarded handler that is injected into another. It does that for Before, Presend and MayRefuse(), and
// cannot see calls through the bus.
//
// # The plan
//
// Inject *contributor.Plan. For one program, each form is the same on every run and every machine.
//
//   - Text: plan.String().
//   - JSON, with "version": 1: json.Marshal(plan).
//   - Mermaid: plan.Mermaid().
//   - Graphviz: plan.DOT().
//   - Go values: plan.Handlers(), plan.Dispatches().
//
// The plan is also an http.Handler, which answers ?format=text, json, mermaid or dot. It shows how the application is
// built, so mount it where the public cannot reach it.
//
//	mux.Handle("GET /debug/plan", plan)
package contributor
