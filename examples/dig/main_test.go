package main

func Example() {
	main()
	// Output:
	// main.BalanceHandler: query main.Balance -> int
	//   outermost: (none)
	//   nested:    (none)
	//   skipped:   audit (kind is not command or result command)
	//   skipped:   transaction (not a command or an event)
	//
	// main.PostHandler: command main.Post
	//   outermost: audit > transaction
	//   nested:    transaction
	//
	// main.TransferHandler: command main.Transfer
	//   outermost: audit > transaction
	//   nested:    transaction
	//   nests:     main.PostHandler
	//
	// audit: main.Transfer{From:checking To:savings Amount:30}, error: <nil>
	// savings: 30
	// audit: main.Transfer{From:checking To:savings Amount:500}, error: overdrawn
	// savings: 30
}
