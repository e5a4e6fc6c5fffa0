// Package container wires handlers and contributors into dig. With Fx, use package fxweave, which has the same calls as
// options, and says what [Provide] and [Decorate] take.
//
//	c := dig.New()
//	err := errors.Join(
//		container.Provide(c, openDB, transaction.NewSQL, NewPlaceOrderHandler),
//		container.Seal(c),
//	)
//
// Call [Provide], [Contribute] and [Decorate] in any order, and then [Seal] once. The calls also take a *dig.Scope: its
// handlers are then visible in that scope only, while its contributors and companions count everywhere. Decorate works
// in the scope that provides the handler.
//
// # Reading the source
//
// A start-up has four steps, and the names of the files follow them. Take Provide(NewPlaceHandler):
//
//  1. read_*.go. The constructor's result embeds tags.Command[Place], so it is a handler. The tag carries the type of
//     its proxy, which Go could not instantiate at run time. The call's findings make a registration.
//  2. check_*.go. Mistakes are kept in the registration, to be reported together. A constructor that has one is kept
//     from dig. Checks across calls wait for step 4.
//  3. register*.go. The constructor goes to dig untouched, with a name on its result so that nobody injects it. A
//     second provider takes that result, and returns handler.Command[Place], a proxy with no chain yet, and an entry in
//     a value group.
//  4. seal*.go. An invoke asks for all the entries, which constructs everything. They fill the inventory, which is
//     sorted, since dig shuffles groups. contributor.NewPlan decides, each proxy gets its chain, and the bus gets its
//     routes.
//
// [Decorate] differs in step 3: a decorator puts the proxy in front of the application's own interface. A facade is
// such a decorator, with a proxy for each method.
//
// What "fxweave scan" writes does not construct a service that the application would not. Its methods are planned
// without the implementation, and get their chains when the decorator runs (register_absent.go, seal_late.go). The plan
// notes each marker and pointcut that it took to be absent, and the decorator checks them.
//
// On bare dig, step 3 calls dig at once. Fx gives no access to its dig scopes, so there it writes a script
// (internal/wiring/wire), which package fxweave turns into Fx options. backend*.go holds the difference. Options hold
// no state, and one can serve many applications.
//
// Each workaround_*.go, here and in package fxweave, does one thing that dig or Fx has no call for. It says what it
// relies on, and names the test that pins that. Those tests are in pinned_fx_test.go and pinned_dig_test.go. They use
// no fxweave, and run on the oldest and the newest Fx and dig.
package container
