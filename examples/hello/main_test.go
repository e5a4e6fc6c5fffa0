package main

func Example() {
	main()
	// Output:
	// main.GreetHandler: command main.Greet
	//   outermost: audit
	//   nested:    (none)
	//   skipped:   cache (not a query)
	//
	// audit: {Name:world}
	// hello, world
}
