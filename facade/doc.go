// Package facade is for the code that "fxweave facade" and "fxweave scan" generate. That code, a facade, is a proxy
// that puts the methods of any interface under the contributors. An application calls none of this package's functions,
// but only what was generated:
//
//	fx.Provide(newCatalog),
//	fxweave.Decorate(WeaveCatalog()),
//
// The command fxweave describes the generator.
//
// # A method is a handler
//
//   - Name: shop.Catalog.Price. Pointcuts select it as Catalog, Catalog::Price or *::Price.
//   - Message: a generated struct of its arguments, less the context: CatalogPriceArgs{SKU}.
//   - Result: its one value, a generated struct of several, or the item of its iterator.
//   - Shape: call.Handler().Returns is ReturnsNothing, ReturnsValues or ReturnsStream, and Method is its name.
//   - Markers: its own tags, and those of the implementation.
//
// A field has its parameter's name with a capital, or all in capitals for a few such as id and url, or is Arg1 if that
// has none. So an interceptor reads and replaces arguments and results as it does for any handler, and a companion is
// for the struct:
//
//	func newPriceCache() cache.Factory[CatalogPriceArgs, int] {
//		return cache.Factory[CatalogPriceArgs, int]{Key: func(a CatalogPriceArgs) string { return a.SKU }, TTL: time.Minute}
//	}
//
// The struct is in your package, so you can give it methods, such as Validate or MessageName. An argument's own
// Validate is called only with validate.Arguments. A method with a kind can also be reached through the bus.
//
// # Methods with no error, or no context
//
// A method with no error result cannot report a refusal. Start-up fails if its chain has something that is known to
// refuse: authorization, a validator of its message, a switch, a breaker, a limit, a timeout, a transaction or a queue.
// Give a contributor of your own contributor.MayRefuse() to have that checked. If the chain fails all the same, the
// call panics with an error that wraps the cause, and a refused target has not run.
//
// A method with no context starts from a background one. It is nested only if the facade was injected into the calling
// handler, and it cannot see that handler's transaction or headers.
//
// Unlike a handler's, the context of a nested query or of a nested method with no kind goes back to its caller's tree
// when the method returns. So a context, or a lazy iterator, that it returns is still in the caller's transaction.
//
// # Iterators
//
// For a method that returns just an iter.Seq or an iter.Seq2, the chain spans the iteration. So the target is called at
// the first pull, and again for each range. The items of an iter.Seq2 are [Pair]s. An iter.Seq2[T, error] that is
// declared a stream has items of type T and ends at its first error. If it is not declared, it goes on after an error
// as the target does, and the chain sees a failure if the last item was one.
package facade
