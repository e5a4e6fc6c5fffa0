// Command fxweave generates the proxies that put an application's services under fxweave's contributors, and finds the
// mistakes that start-up cannot see.
//
//	go get -tool github.com/fxweave/fxweave/cmd/fxweave
//	go tool fxweave scan -method 'Get*=query' -method 'Create*=command'   # all the services of a program
//	go tool fxweave facade -type Catalog                                  # one interface, or one concrete type
//	go tool fxweave vet ./...
//
// Without adding the tool, "go run github.com/fxweave/fxweave/cmd/fxweave@latest" does the same. Each command explains
// itself with -h. Package facade says how a woven method looks to interceptors.
//
// # Directives
//
// These go in a method's comment:
//
//   - //fxweave:command: a command, or a result command. It gets a transaction.
//   - //fxweave:query: a query. It can be cached.
//   - //fxweave:stream: a stream.
//   - "//fxweave:tags A B": markers: built-in tags such as Retry, or struct types of your own, such as one with a
//     Requirements method.
//   - //fxweave:skip: it is not intercepted, and is not in the plan.
//
// A method with no declared kind has the kind handler.KindMethod, and gets only the contributors that are for all
// kinds. It never gets a transaction or a cache, whatever its name or its markers. A method's marker takes the place of
// the implementation's, except that requirements add up, and that Public on one side and requirements on the other stop
// start-up. If several embedded interfaces declare a method, all their directives count.
//
// # Scan
//
// Run it in main's folder, or in the package where fx.New gets its options. It follows the program's imports within its
// module, finds what is given to fx.Provide or dig's Provide, and writes woven_gen.go. List fxweave.Module and
// fxweave.Decorate(Woven()...) first in fx.New. The message of orders.Service.Get is OrdersServiceGetArgs. Two packages
// of one name add their parent folders, and the report gives each name.
//
// A method gets its kind from a directive or a rule, never from a guess. With no kind it gets no transaction
// or cache, but does get logging and tracing, if you have added them.
//
//   - -method 'Get*=query': the pattern is Method, Type.Method or package.Type.Method, and "*" stands for any text. A
//     package is its name or the end of its path.
//   - -method 'orders.Service.Create*=command,Retry': after "=" come a kind (command, query, stream, skip), tags, or
//     both.
//   - -exclude orders.Service, -exclude internal/legacy/...: leaves out types, or what packages declare or provide.
//   - -eager orders.Service: constructs these before the plan is made.
//   - -rules FILE: a rule, or "exclude X" or "eager X", on each line. "#" starts a comment.
//   - -check: writes nothing, and exits with 1 if the file is out of date. Give it the same flags.
//   - -o, -tags: another name for the file; build tags.
//
// Note that:
//
//   - A directive outranks a rule, and a narrower rule a wider one. Two kinds from rules of which neither is narrower
//     are an error. The order of rules has no effect.
//   - Tags add up, except those of a rule whose kind has been outranked.
//   - A rule that matches nothing is an error. A failure leaves the old file whole.
//   - A rule with a "*" in its method passes over one that it cannot fit, and the report says so: a method with no
//     context, a query with no result, a command with no error.
//
// # The report of a scan
//
// Each provider gets a line: woven, or why it is left and what to do. Handlers, contributors and companions that are
// given to fxweave.Provide get none.
//
// These are left:
//
//   - A concrete type: provide it as an interface. "fxweave facade" writes one.
//   - A named or grouped value: give it an interface type of its own.
//   - fx.Private, or in a dig scope: make it public, or use "fxweave facade" and .Local() in its module.
//   - The application decorates or replaces it: apply that decorator in the constructor. dig allows one for each type
//     and scope.
//   - The application makes a type assertion on it, even as an any or a narrower interface: a proxy would fail that.
//     Add the methods to the interface.
//   - Its implementation has a method that start-up would take for a marker, such as QueueName or RetryPolicy: rename
//     the method. A Requirements() method always counts as a marker, so that no guard is dropped; if it is none, rename
//     it or use -exclude.
//   - Declared in another module, or not exported: use "fxweave facade".
//   - A method with no context: it is passed straight on. Give it a context, or name it in a directive or a rule.
//
// # Start-up stays as it was
//
// Weaving does not stop a program that started before.
//
//   - If the program provides a service only under a condition: it is in the plan only when it is provided.
//   - If the program never asks for a service: it is in the plan, and is still not constructed. A call of it through
//     the bus fails.
//   - If the program has a constructor that returns nil, or an optional consumer: they get nil.
//   - If the program passes a nil context: the method gets a background one.
//   - If the program calls a service from a constructor: the call is intercepted, if the plan has been made.
//   - If the program calls a service before the plan is made: the call runs with no interceptors and logs a warning,
//     unless the method has requirements. That happens in a module listed before fxweave.Module, and in what a
//     contributor depends on.
//
// So the plan is usually made without the implementations. One that it depends on is constructed at start-up, used or
// not: the scan sees to that where the type has a marker, a pointcut names it, or a method is queued. If it has missed
// one, as with a pointcut from a file, start-up fails and asks for -eager. Select such a service by its interface where
// you can.
//
// fxweave.Module constructs the contributors, and so the database and the *slog.Logger, before the top-level invokes
// run. If one of those sets up what their constructors read, as fx.Invoke(config.Init) may, put it in an fx.Module of
// its own and list that first.
//
// # Limits of a scan
//
//   - A woven method gets a context of ours that wraps the caller's, so ctx.(*gin.Context) no longer holds in it. The
//     report lists such assertions.
//   - If one consumer takes an interface as optional and it cannot be constructed for want of a provider, a consumer
//     that requires it may get nil too, where Fx would have refused to start. That logs a warning if the interface is
//     provided and a dependency of it is not.
//   - dig does not run a decorator again once it has failed. So if you repeat an Invoke that failed in a service's
//     constructor, you get that service unwoven. Use -eager for it, and Seal fails instead. Fx never repeats one.
//   - On an aware pool, Conn.Raw gives a handle, and a library that asserts its driver's type there panics. Some
//     migration tools do: give them transaction.Unwrap(db).
//   - The file is for the platform and the -tags of the scan. Exclude an interface that other builds lack.
//   - All that a long-running method such as Run(ctx) calls is nested in it, and so not logged or retried. Skip that
//     method.
//
// # Facade
//
// Run it in the package's folder, or after //go:generate. For -type Catalog it writes catalog_weave.go. Give its
// WeaveCatalog() to fxweave.Decorate, at the top level.
//
//   - -type: Catalog, or from any package or module, io/fs.FS. A generic one gives WeaveRepo[T]().
//   - -method Open=query,Retry: more directives, for a method whose comment you cannot edit.
//   - -name, -o: another name for what is generated, and for the file.
//   - -tags: build tags. The output has the constraints of the interface's file; of one in another package, only if
//     they name such a tag. Give each variant of an interface its own -o.
//   - -check: writes nothing, and exits with 1 if the file is out of date. Run it in CI: a changed directive is no
//     compile error.
//
// The package need not compile, and the old output is ignored. A failure gives the file, the line and the cause, and
// leaves the old file whole. An interface in a test file is not seen.
//
// Of the 196 exported interfaces in the standard library of Go 1.26 on Linux, a test generates and vets proxies for
// 176. The other 20 cannot be implemented from outside, and are refused: 19 have an unexported method, and one is a
// constraint.
//
// # Concrete services
//
// For -type Stock, where that is no interface, the file also declares StockInterface with the exported methods of
// *Stock. Directives go in those methods' comments, and one with no context is skipped unless it has one. Provide it
// with fx.As(new(StockInterface)), and have its consumers take that.
//
// # Gathering handlers
//
// The other way round, -gather binds each method of an interface to the handler of its message, or to the listeners of
// its event:
//
//	type Orders interface {
//		Place(ctx context.Context, command Place) error
//		Price(ctx context.Context, query Price) (int, error)
//		Placed(ctx context.Context, event Placed) error
//		List(ctx context.Context, query List) iter.Seq2[int, error]
//	}
//
// Give the generated GatherOrders to Provide. As soon as anything asks for an Orders, a method with no handler, or with
// other results than its handler, stops start-up.
//
// # Vet
//
// It also runs as "go vet -vettool=$(which fxweave) ./...", and -tags takes build tags.
//
// Each finding is a line "file:line:column: message". The exit status is 1 for a finding, and for a package that does
// not load. Include the main packages: often only they show that a service is woven.
//
// It finds these mistakes:
//
//   - A handler, listener, contributor or companion is given to fx.Provide, fx.Supply or dig's Provide. Give it to
//     fxweave.Provide or container.Provide.
//   - A handler or a woven method passes on context.Background() or TODO(), or a context made from one. Pass the
//     caller's context, or nested.Detach(ctx) to stand alone.
//   - It calls Exec, Query, Begin or the like on a *sql.DB or a *sqlx.DB. Call ExecContext, and so on.
//   - It runs a GORM statement on a *gorm.DB that has no context. Call WithContext(ctx) first.
//   - A bus call has another kind or result type than the handler, or passes *M for M. Make the call that the finding
//     names.
//   - A handler or a woven type has a method that is nearly a built-in marker, such as Timeout() resilience.Timeout.
//     Declare it as the finding says.
//   - A file of "fxweave facade" or "fxweave scan" is stale. Run that command again.
//   - A program never gives Woven() or a WeaveX() to Decorate. Add it.
//   - A woven type calls a woven method of its own. That skips a tag or a transaction which the caller lacks, or a
//     companion such as a cache factory. Move the method to another interface, or call it through the bus.
//   - A constructor or an invoked function takes the concrete type behind a woven interface. Take the interface.
//
// A library's unused WeaveX is reported only for a program that uses fxweave.Module or container.Seal, and provides
// that interface.
//
// The checks of contexts follow a method into the functions that it calls: all those of its package, and in the rest of
// the module those that take a context.
//
// # Silencing a finding
//
// Write //fxweave:ignore, and a reason, at the end of the line or in the comment above it:
//
//	//fxweave:ignore the audit must outlive a rollback,
//	// and so has no part in the transaction.
//	_ = use(context.Background())
//
// On the call of a function, it also keeps the checks of contexts out of that function. For an unused WeaveX, put it
// where the interface is provided.
//
// # What vet leaves alone
//
// A false alarm is worse than a miss, so it does not report:
//
//   - a woven method with no context parameter, context.WithoutCancel, or a fresh context for Rollback, Close and the
//     like;
//   - what runs in a go or defer statement, or in a callback, unless both the callback and the function that takes it
//     return an error;
//   - a statement on a *sql.Tx, or on a *gorm.DB that a function has returned or a callback was given;
//   - a consumer of a concrete type that uses only what the interface lacks, such as Start and Stop, or whose interface
//     has several providers;
//   - a method that looks like a marker, if the program calls it;
//   - test files, other tools' generated files, and other modules.
//
// # What vet cannot see
//
//   - Calls through an interface or a function value: a repository behind an interface is checked only if it is woven
//     too.
//   - Constructors that reach Provide through a parameter, a map or a struct, and the type behind a generic WeaveX[T].
//   - Markers of your own.
//   - A directive that was removed, unless the package has the facade's //go:generate line. Without that, it may have
//     been a -method flag. "fxweave facade -check" is exact.
//
// "go vet" runs on one package at a time, which makes three differences. It prints a mistake once for each main package
// that shows it. It stops at the compiler's error for a stale file that another named package imports. And its cache
// does not notice a change to a scan's rules file.
package main
