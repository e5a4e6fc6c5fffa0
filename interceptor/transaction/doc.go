// Package transaction runs each command and event listener in a database transaction, unless it embeds
// tags.NoTransaction.
//
//	fx.Decorate(transaction.Aware),
//	fxweave.Provide(transaction.NewSQL),
//
// The first command of a call tree begins the transaction, and the commands nested in it join. It commits if they all
// succeed. It rolls back on an error, a panic, a cancelled context or a result whose Failed method returns true. If the
// commit fails, the caller gets [ErrCommit], and the transaction may or may not have committed. Once a commit has
// begun, cancelling the context does not interrupt it.
//
// # Joining
//
// A statement joins the transaction of its context if it runs on the pool that [Aware] returns, whichever ORM or
// library sends it. A statement with no context, such as db.Exec, is outside the transaction, and on a pool of one it
// waits for ever.
//
// [NewQuerier] and [SQL] join from a pool that is not aware, and package pgxtx joins from pgx. [Run] makes a
// transaction where there is no handler. Every function that takes a pool, here and in the queue, treats an aware pool
// and its real one as one database.
//
// # Nested commands
//
// A nested command joins its caller's transaction. Under a caller that has none, it begins its own.
//
//   - If a nested command fails, and its caller carries on, everything rolls back, and the outermost call returns that
//     cause inside [ErrNestedFailure].
//   - If a nested command fails, and its caller returns a handler.Answer in its place, everything rolls back, and the
//     answer is returned as it is, unless the cause was a panic, a conflict or a timeout.
//   - If a nested command is still running when the outermost returns, everything rolls back, with an error.
//   - If it needs a higher isolation level than the open transaction has, or writes in a read-only one, it fails with
//     [ErrCannotJoin].
//   - If a handler on the way to it dropped the context, and it is injected, directly or not, into any handler that has
//     a transaction, it fails with [ErrCannotJoin], rather than open a second transaction.
//
// A nested command has failed whether the error comes from its handler or from one of its interceptors.
//
// The statements and messages of a nested query or tags.NoTransaction command go into the open transaction too, but its
// failure does not roll that back. Its effects outside the database do not depend on its caller: it is compensated when
// it fails, and with tags.NoTransaction it can be retried, and its cache invalidations hold after a rollback. An
// interceptor of your own tells these handlers apart with [Governs].
//
// # Savepoints
//
// To carry on after a failure, use a savepoint:
//
//	err := transaction.Savepoint(ctx, func(ctx context.Context) error {
//		return h.coupon.Handle(ctx, ApplyCoupon{})
//	})
//	if err != nil {
//		fmt.Println("going on at full price:", err)
//	}
//
// On an aware pool, BeginTx inside a command is a savepoint too, and so are an ORM's nested transactions. It cannot
// have a higher isolation level than the command, and its ReadOnly is ignored. One that has written and is still open
// when the command returns fails the command.
//
// A rollback to a savepoint undoes all that the connection has done since. If that includes a write which was not the
// savepoint's own, the whole transaction fails. A write is its own if it comes from the callback of [Savepoint], or
// goes through the *sql.Tx of BeginTx. For the latter, a message or a hook counts as another's write. Any statement
// that is not plainly a read counts as a write, such as a SELECT that calls a function of yours.
//
// # Goroutines and open rows
//
// Through an aware pool, [NewQuerier] and pgxtx, goroutines can share a transaction: their statements take turns. Rows
// that are still open when another statement comes are first read into memory, up to 64 MiB for each query. Past that
// the new statement is refused, and the rows stay readable. SQLite needs no such refusal, and runs it.
//
// [SQL] on a pool that is not aware gives the driver's own transaction, which allows neither. Nor is a write on it seen
// as another's by a savepoint that was set after you took it.
//
// A goroutine may keep a context for longer than its call runs.
//
//   - If that work was rolled back, or is bound to be, its statements, commands and messages fail with sql.ErrTxDone;
//     transaction.Err(ctx) says so beforehand.
//   - If that work has committed, or its nested call has returned without failing, its statements, commands and
//     messages stand alone, as with nested.Detach.
//
// # When the database ends the transaction
//
// SQLite rolls back after an interrupted write, and MySQL and MariaDB after a deadlock. Both would then commit each
// later statement by itself. Instead, nothing more of that call tree takes effect and the command fails, even if the
// error was swallowed. The same holds when a savepoint cannot be rolled back. On PostgreSQL any failed statement that
// is not under a savepoint fails the command.
//
// [IsConflict] recognises serialization failures and deadlocks on PostgreSQL, MySQL and MariaDB, and SQLITE_BUSY. One
// that comes at the commit is known to have rolled back, so it is not an [ErrCommit], and a retry tries it again.
//
// fxweave does not see the statements on the driver's own transaction, so when [SQL] hands that out it has the database
// keep watch. Prefer an aware pool or [NewQuerier], which need none of this.
//
//   - On MySQL and MariaDB, autocommit is off until the transaction ends, and a savepoint shows whether it is still the
//     same one. That costs five more round trips. Rows that are left open prevent the check: if a statement had also
//     failed, the result is an [ErrCommit].
//   - On SQLite, an unfinished read keeps an interrupt in force, and each call of [SQL] checks the transaction. On a
//     *sql.Tx that you keep, an interrupted read also fails the later statements. And after any other rollback by
//     SQLite that you ignore, such as "OR ROLLBACK" or a full disk, a write on that same value still commits.
//
// MySQL and MariaDB commit before a statement such as "CREATE TABLE". If such a command then fails, what came after
// that statement is rolled back, and the error is an [ErrCommit]. A BEGIN, COMMIT or ROLLBACK sent as text inside a
// command is refused.
//
// # Warnings
//
// These are logged at Warn:
//
//   - A command succeeded, and nothing used its transaction. Usually its pool is not aware, or it drops the context. If
//     it needs no database, embed tags.NoTransaction.
//   - A statement ran on a pool that has no transaction, while another pool's was open. Usually two pools were opened
//     on one database.
//   - A command has waited 2 s for a connection. The warning names the handlers that hold them all, which usually are
//     waiting for a second connection.
//
// The first two are logged once for each handler. Under [Strict] they fail the command, and the statement is refused.
// The third is logged once a minute.
//
// Start-up fails if a command has no transaction although it holds a [Querier] or a pgxtx.Querier, or the application
// has a queue. If a contributor of your own runs the transactions, name it transaction or transaction:NAME.
//
// # The aware pool
//
// Outside a transaction it behaves as the real pool does, except in what database/sql gives no way to pass on:
//
//   - Stats: counts handles, not connections. Use transaction.Unwrap(db).Stats().
//   - Settings: make them on the real pool. SetMaxOpenConns on the aware one is moved there at its next use, and cannot
//     be lifted from there. A lifetime, an idle time or a lower idle count follows once it has first closed a handle.
//   - Conn: takes its real connection at the first statement. A statement whose context has a transaction goes there,
//     not to that session.
//   - Conn.Raw, Driver: give the handle and its driver. Use [Raw] and [Unwrap].
//   - Close: closes the real pool too. If you close only the real one, an idle goroutine stays.
//
// # Hooks
//
//	transaction.AfterCommit(ctx, func(context.Context) error {
//		fmt.Println("sending the receipt")
//		return nil
//	})
//
// Hooks run in order, after the commit and before the command returns. They never run after a rollback, or for a
// savepoint that was rolled back. With no transaction a hook runs at once. A hook starts a new call tree, so its writes
// and its commands stand on their own. Its error or panic is logged (to slog.Default() if there was no transaction),
// and the command still succeeds. A hook is lost if the process dies after the commit.
//
// [AfterEnd] runs on every outcome, before those hooks: Committed, RolledBack, or Unknown after a failed commit. For
// what must survive a crash, use package riverqueue.
//
// A [Batch] gathers items while the transaction runs, and hands those that no savepoint has undone to one function just
// before the commit, inside the transaction. A command that this function calls joins like any other. The outbox is a
// batch. With [AfterEnd], a batch gets its items once the transaction has ended.
//
// # Isolation and read-only
//
//	func (*CheckoutHandler) TransactionOptions() sql.TxOptions {
//		return sql.TxOptions{Isolation: sql.LevelSerializable}
//	}
//
// A query with this method gets a transaction too. The options go to the driver, and modernc.org/sqlite enforces
// neither. A read-only command that joins a writable transaction is not kept from writing.
//
// # Several databases
//
//	func NewBillingTransactions(dbs Databases) contributor.Contributor {
//		return transaction.NewSQL(dbs.Billing, transaction.Database("billing"))
//	}
//
//	func (InvoiceHandler) TransactionDatabase() string { return "billing" }
//
// Handlers without that method use the unnamed database. A tree has one transaction on each database that its commands
// name. All roll back together. Each is checked before any commits, and they then commit one after another, in the
// order in which they began.
//
// Two databases do not commit atomically. If the second commit fails, the first stands, and the error is an [ErrCommit]
// that says so.
//
// A read-only transaction beside a writable one commits first. A conflict there rolls the writes back. Any other
// failure of it loses nothing, and is only logged.
//
// # Tenants and other drivers
//
// A [Manager] of your own can pick the database by the context, and return what that pool's [SQLManager] or
// pgxtx.Manager begins. Statements on that pool then join. If it returns that Tx unwrapped, a nested command for
// another tenant gets a transaction on that tenant's database, as with several databases. The queue lives in one
// database, and refuses to stage in a transaction on another.
//
// For another driver, implement [Manager] and transaction.Tx, and check them with transactiontest.Run. Begin through
// [Bind], and run each statement under [Acquire], as adapter/pgxtx does.
//
// # Entry points
//
// An entry point can record its own work in a call's transaction, as the queue completes a message. It passes
// interceptor.WithGiven a value with the method
//
//	BeforeCommit(ctx context.Context, call *interceptor.Invocation) error
//
// That runs last in the transaction that the call begins, if all has succeeded and that is the tree's only one, and not
// read-only. An error rolls the transaction back.
package transaction
