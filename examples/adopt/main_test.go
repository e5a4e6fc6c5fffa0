package main

func Example() {
	main()
	// Output:
	// orders.counter: query orders.Count -> int
	//   outermost: (none)
	//   nested:    (none)
	//   skipped:   timing (lacks tags.LogExecutionTimeMarker)
	//   skipped:   transaction (not a command or an event)
	//
	// orders.placer: command orders.Place
	//   outermost: timing > transaction
	//   nested:    transaction
	//   nests:     orders.reserver
	//
	// orders.reserver: command orders.Reserve
	//   outermost: transaction
	//   nested:    transaction
	//   skipped:   timing (lacks tags.LogExecutionTimeMarker)
	//
	// ordering 2: error: <nil>, orders: 1
	// ordering 99: error: sold out, orders: 1
}
