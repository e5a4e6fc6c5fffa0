package main

func Example() {
	main()
	// Output:
	// == An existing service is given a card that is declined
	// without fxweave: card declined, rows in orders: 1
	// with fxweave: card declined, rows in orders: 0
	//
	// == The plan of an application with handlers
	// main.ChargeCardHandler: command main.ChargeCard
	//   outermost: transaction
	//   nested:    transaction
	//   skipped:   cache (not a query)
	//   skipped:   timing (lacks tags.LogExecutionTimeMarker)
	//
	// main.GetStockHandler: query main.GetStock -> int
	//   outermost: cache
	//   nested:    cache
	//   skipped:   timing (lacks tags.LogExecutionTimeMarker)
	//   skipped:   transaction (not a command or an event)
	//
	// main.PlaceOrderHandler: command main.PlaceOrder
	//   outermost: timing > transaction
	//   nested:    transaction
	//   nests:     main.SaveOrderHandler, main.ReserveStockHandler, main.ChargeCardHandler
	//   skipped:   cache (not a query)
	//
	// main.ReserveStockHandler: command main.ReserveStock
	//   outermost: transaction
	//   nested:    transaction
	//   skipped:   cache (not a query)
	//   skipped:   timing (lacks tags.LogExecutionTimeMarker)
	//
	// main.SaveOrderHandler: result command main.SaveOrder -> int64
	//   outermost: transaction
	//   nested:    transaction
	//   skipped:   cache (not a query)
	//   skipped:   timing (lacks tags.LogExecutionTimeMarker)
	//
	// == An order: three nested commands, one transaction
	// after the commit: confirming order 1
	// orders: 1, payments: 1, stock: 8
	//
	// == A declined card: the order and the reservation are rolled back
	// error: card declined
	// orders: 1, payments: 1, stock: 8
	//
	// == The same query twice: the second is a cache hit
	// (reading the database)
	// tea in stock: 8
	// tea in stock: 8
}
