package main

func Example() {
	main()
	// Output:
	// main.Catalog.Price: query main.CatalogPriceArgs -> int
	//   outermost: cache
	//   nested:    cache
	//   skipped:   timing (lacks tags.LogExecutionTimeMarker)
	//   skipped:   transaction (not a command or an event)
	//
	// main.Catalog.Reprice: command main.CatalogRepriceArgs
	//   outermost: timing > transaction
	//   nested:    transaction
	//   skipped:   cache (not a query)
	//
	// reprice [{tea 250}]: error <nil>
	//   reading tea from the database
	//   tea costs 250
	//   tea costs 250
	// reprice [{tea 300} {coffee 0}]: error coffee cannot be free
	//   tea costs 250
	//   tea costs 250
	// reprice [{tea 275}]: error <nil>
	//   reading tea from the database
	//   tea costs 275
	//   tea costs 275
}
