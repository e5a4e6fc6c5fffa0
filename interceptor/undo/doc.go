// Package undo compensates for effects that a rollback cannot reach, such as a charge at a payment provider. Provide
// [New], or standard.Module.
//
// Register a compensation right after the effect:
//
//	if err := undo.Register(ctx, func(context.Context) error {
//		fmt.Println("refunding", c.Cents)
//		return nil
//	}); err != nil {
//		return err
//	}
//
// Which compensations run depends on what has failed.
//
//   - If the tree fails or panics, or its result reports failure, all of them run.
//   - If its commit fails, all of them run, even though the outcome may be unknown.
//   - If an attempt fails, its compensations run before the next attempt.
//   - If a savepoint is rolled back, those registered under it run at the end of the tree.
//   - If a nested call fails without failing a transaction, only that call's compensations run. That is so when there
//     is no transaction, or the call is a query or has tags.NoTransaction.
//
// They run in reverse order, each once, after the rollback, on a context that is not cancelled. An error does not stop
// the rest. It is logged, and joined to the call's error if there is one.
//
//   - Once the outermost handler has succeeded and any commit with it, the work stands. A later failure, in an After
//     for instance, undoes nothing.
//   - Under a caller's open transaction, a failed call's compensations wait for that to end, since they may need its
//     connection, its locks or its rows. If the same handler is called again first, as by a retry, they run before that
//     call, unless the failed one had called a command that joined. The call waits up to a second for them, and they do
//     not see the transaction's writes.
//   - With a transaction on the bus, add contributor.OnBus(undo.New()) too, for the reverse order to hold across
//     listeners and for their errors to be returned.
//   - Compensations are lost if the process dies.
package undo
