// Package riverqueue is the atomic layer: what a handler sends goes out if, and only if, its transaction commits. It
// keeps a queue, an outbox, an inbox, sequences and schedules in the application's own database, on River
// (https://riverqueue.com).
//
//	fxweave.Module,
//	riverqueue.Module,
//	fx.Supply(riverqueue.Config{Migrate: true}),
//	fxweave.Provide(openDB, transaction.NewSQL, riverqueue.SQLite),
//
// Delivery is at least once, and tags.Inbox makes a handler's writes happen once. The queue and the broker are trusted:
// a worker believes the headers of an envelope, its principal included. Package queuetest waits for the queue in tests,
// and package console shows it in a browser.
//
// # Databases
//
// The queue and the transaction contributor must use the same pool. Staging in a transaction on any other is an error.
//
//   - SQLite: transaction.NewSQL(db) with riverqueue.SQLite(db).
//   - PostgreSQL on pgx: pgxtx.New(pool) with riverqueue.Postgres(pool).
//   - PostgreSQL on database/sql: transaction.NewSQL(db) with riverqueue.PostgresSQL(db, pool), where the pgx pool is
//     for LISTEN.
//
// Note that:
//
//   - Tables come from riverqueue.Migrate(ctx, db), or from [Config.Migrate]. Several processes may run it at once.
//     Without them the application does not start.
//   - SQLite wants db.SetMaxOpenConns(1). A handler must then reach the database only through its transaction, or it
//     waits for itself. For several processes on one file, add a busy timeout, WAL and immediate transactions: with
//     modernc.org/sqlite, ?_pragma=busy_timeout(10000)&_pragma=journal_mode(wal)&_txlock=immediate. River describes its
//     SQLite driver as in early testing.
//   - PostgreSQL: workers take their connections from your pool, so size it for them; pgx's default can be as low as 4.
//     The queue opens up to six more with the pool's settings. Three are for LISTEN, which PgBouncer allows only in
//     session mode.
//   - Do not run a River client of your own on the same schema. Whichever is elected leader would apply its own
//     retention to the other's jobs, and delete dead letters.
//   - With dig, give container.Provide the constructors [NewAsync], [NewOutbox], [NewInbox] and [NewSequence], beside
//     one that calls [New]. Call Start after container.Seal.
//
// # Sending
//
// Handlers may depend on the *[Queue].
//
//   - To queue a command, or an event for each listener: q.Enqueue(ctx, m), q.EnqueueAfter(ctx, delay, m).
//   - To queue every call of one handler: embed tags.Async.
//   - To send to a broker: q.Publish(ctx, m), q.PublishTo(ctx, name, m).
//   - To tell every process, best effort: q.Broadcast(ctx, bytes), with q.OnBroadcast.
//
// Each joins the transaction of ctx. With none, the message is durable when the call returns. Unlike bus.Publish,
// q.Publish calls no listener of this process.
//
// # Messages
//
// A stored message has a name, which stands in for its Go type. The type can be renamed, and the name cannot.
//
//	type SendReceipt struct{ Order int }
//
//	func (SendReceipt) MessageName() string { return "order.send-receipt" }
//
// Two types with one name stop start-up, as does a type that would not come through JSON whole, by the rules of package
// message. A type that no handler takes is checked when it is first sent. Fields can be added and removed as
// encoding/json allows.
//
// The envelope holds a new id, all the headers of ctx, and its W3C trace context. Another service can write one:
//
//	{"v":1,"id":"5ZK…","name":"order.send-receipt","headers":{"principal":"u1"},"body":{"Order":2}}
//
// # Asynchronous handlers
//
//	type SendReceiptHandler struct {
//		tags.Command[SendReceipt]
//		tags.Async // a call queues the message
//		tags.Inbox // each message id is handled once
//		mailer     Mailer
//	}
//
//	func (*SendReceiptHandler) QueueName() string { return "mail" }
//
// A call, injected or through the bus, runs the Presend interceptors and queues the message. The whole rest of the
// chain runs in a worker, at depth 0, with the origin message.Worker. That includes authorization and validation, so a
// caller hears of neither; check in Presend what it should hear of. A policy in the worker has only the headers to go
// by. An asynchronous handler that such a Presend calls runs at once, as any interceptor's own calls skip it.
//
// QueueName is optional, and gives the handler workers of its own. A process works only the queues of its own handlers,
// so processes with different handlers should not share a queue.
//
// If a queue's next message stays where it is for RedeliverAfter while none of its messages is running, no process
// works that queue. A process that has a message's handler in another queue then moves it there, so QueueName can be
// changed. What it cannot move, such as the outbox of a broker that was renamed, it logs. A queue that is paused in
// River is left alone.
//
// Each listener of an event gets a job of its own, and is retried alone. Those are the listeners that the sender has.
// If it has no handler for the message, the first worker that has some runs their Presend and makes the jobs. So a
// process should have all of an event's listeners, or none. Spread the work with [Config.Queues], or through a broker.
//
// A job finds its listener by the name in the plan, which is also what the inbox and sequences are stored under. Before
// renaming such a handler's type, give it DurableName() string that returns the old name.
//
// # Retries and dead letters
//
// An error, a panic or runtime.Goexit is retried. After the last attempt the message is a dead letter, is logged at
// level Error, and is kept until you replay or discard it.
//
// A message becomes a dead letter at once if it cannot be decoded, if an interceptor fails after its handler has
// committed, or if the error is a refusal, a validation or authorization error, resilience.Permanent, or a reused id or
// number. Any other failure uses an attempt, as do a timeout and the death of the process. So does an unknown name,
// listener or version, since a newer process may know it.
//
// A message that a rate limit, a breaker or a bulkhead turns away waits, and uses no attempt. If they turn away a call
// that its handler makes, every 50 waits use one attempt.
//
// This replays all dead letters:
//
//	for dead, err := range q.DeadLetters(ctx) {
//		if err != nil {
//			return err
//		}
//		fmt.Println(dead.Messages[0].Name, "failed:", dead.Error)
//		if err := q.Replay(ctx, dead.ID); err != nil {
//			return err
//		}
//	}
//
// A message that is turned away waits for as long as the limit or the breaker says, plus a random time that grows with
// each wait, to at most a minute. The first wait and every hundredth are logged.
//
// tags.Retry retries within one attempt, so the two multiply: 3 times 10 by default. A queued handler seldom needs it.
//
// A handler can have attempts and a backoff of its own, as a [Policy], and can return [Later] to be tried again without
// using an attempt.
//
// # Keys
//
// A message that is queued or published with a key is pending only once, and [Queue.Cancel] deletes it by that key.
// Both join the caller's transaction. See [EnqueueOptions].
//
//   - A message that is being handled has no key, so it cannot be cancelled, and it keeps no other message out. It
//     takes its key again for a retry. If a later message has the key by then, the retry is dropped with a warning.
//   - A message that is replayed, or whose worker has died, comes again without its key.
//   - A keyed event is one job until it is due. Then each listener gets a job with that key.
//   - Until the caller's transaction ends, it holds a lock on the pending message that it has cancelled or repeated. If
//     that message falls due meanwhile, River may release other delayed messages and retries only then. So keep such a
//     transaction short.
//   - A handler with tags.Sequenced takes no keyed message, which could leave a gap.
//
// # Completion and leases
//
// The transaction of a handler also completes its message. So a message whose handler has committed is not run again,
// even if the process dies at once. Its after-commit hooks and cache invalidations are then lost, as any command's are.
// Should two attempts overlap, the second to finish is rolled back.
//
// These messages are completed a moment later, and come again if the process dies in between:
//
//   - Those of a handler with tags.Inbox, which absorbs the repeat and makes up for its invalidations.
//   - Those whose call has no transaction, one on another database, or one that an interceptor began with
//     transaction.Run.
//   - Those whose transaction is read-only. On PostgreSQL, also one above read committed, or under a role or a search
//     path that does not reach River's table.
//
// A process renews a lease on each job until its outcome is recorded, and any process takes back a job whose lease is
// older than RedeliverAfter, give or take a fifth. So a handler may run for longer than that. An outage, or a long
// transaction on SQLite, keeps all processes from renewing. A process that has been held up does not count that time,
// up to ten times RedeliverAfter.
//
// # The outbox
//
// All that one transaction publishes and broadcasts is stored as one job, just before the commit. A relay then sends
// the messages in order, each with its id for de-duplication, and lets the broadcasts out last. While a broker is down
// its relay waits, uses up no attempts, and logs warnings. What a broker refuses, such as a message that is too large,
// is retried and ends as a dead letter, with the rest of that transaction's messages behind it.
//
// A broker is a broker.Broker, such as that of package natsbroker. Give every process the same ones.
//
// To consume, list the message in [Config.Subscriptions], or from any module with [Subscriptions]. Its Presend
// interceptors and its handlers run in the consumer, each handler in its own transaction. The broker gets its
// acknowledgement once each has committed, or has failed and been given a queued copy, which has all the usual
// attempts. Asynchronous handlers and redelivered messages go straight to the queue. Names that nobody subscribes to
// stay in the stream.
//
// A queued copy and a dead letter have the message byte for byte as it came, so a replay after an upgrade finds the
// fields that the old type lacked. If a Presend changes the message, handlers get the changed one. A process whose type
// reads more of the original runs its own Presend on that again.
//
// # Messages of other systems
//
// With a broker.Format, a [Subscription] reads messages that have no envelope, and [Queue.PublishWith] writes them:
// bare JSON, CloudEvents, or a form of your own.
//
//   - Only the headers of tracing, correlation-id and those that the format names pass, in either direction. So a
//     foreign message sets the principal or the tenant only if you say so.
//   - The inbox gets the id that the format returns, or else the broker's id, or else the message's position in the
//     broker. If there is a named broker, a Topic or a tenant, the id is BROKER/TOPIC/TENANT/ID.
//   - A message that cannot be decoded is a dead letter, and is kept as it came. Replay it once the format is mended.
//
// # The inbox
//
// A handler with tags.Inbox takes each message id once. The id is recorded with the handler's writes, so it is
// forgotten if they roll back, and a duplicate that races with the first waits for the outcome.
//
//   - If a call has a new id: the handler runs.
//   - If a call has a known id: it succeeds without the handler. A result command returns the first result.
//   - If a call has a known id, and a different message, or for an idempotency key other headers: it fails with
//     [ErrIDReused]. With tags.Async that is in the worker, as a dead letter.
//   - If a call has no id: the handler runs, and nothing is recorded.
//
// The id is that of a queued or consumed message, an Idempotency-Key, or what you give to
// riverqueue.WithMessageID(ctx, id). It holds for the outermost handler only, and for each listener of an event. So tag
// the handler that the entry point calls: a nested one is covered by its caller's inbox, and never by its own.
//
//   - Messages are compared by their JSON as it reaches the inbox. Take the time or a random id in the handler, not in
//     Bind or an interceptor. Across a deployment that adds a field, a duplicate fails with [ErrIDReused].
//   - A call of a tags.Async handler passes its id on to the worker. Enqueue and Publish always make a new one.
//   - A duplicate repeats the first's cache invalidations, those of nested commands too, since the first may not have
//     made them yet.
//   - Guards run before the inbox, so a duplicate is authorized and validated again.
//   - Ids are remembered for [Config.InboxRetention], 7 days by default, and pruned hourly. Keep that longer than a
//     duplicate can take to come.
//   - Under repeatable read or serializable, a racing duplicate fails with a conflict, and succeeds when it is retried.
//
// # Rows of an idempotency key
//
// The id is http:v1: and a SHA-256 of the principal and the key. A request's first call of a handler takes one row, of
// version 2, with digests of the message, its headers and the request. Each further call takes two rows, and a call
// that failed while others succeeded takes one. With the message header tenant, these ids go on with :tenant: and its
// digest, and one more row holds the bare id.
//
// A row of version 1 has only the message's digest, so its headers are not compared. Its result is returned to the
// principal that it was stored for. If it cannot be told whose the row is, because the login comes after api.Middleware
// and no endpoint follows, or comes in Bind, or because the caller has headers but no principal, the retry gets 422 and
// does not run.
//
// # Sequences
//
// A handler with tags.Sequenced takes the messages of each key in order, across processes. It has an inbox too. The
// sender numbers each key's messages from 1, with no gaps, for instance by the version of a row.
//
//	func (e Entry) Sequence() (string, int64) { return e.Account, e.Number }
//
// What then happens:
//
//   - The next message of its key is handled, and its successor follows at once.
//   - An early message waits. That takes no worker and no attempt, and no interceptor sees it. A direct or nested call
//     fails with [ErrOutOfSequence] instead.
//   - The inbox absorbs a duplicate that has the same id.
//   - If another message has taken its number, a message becomes a dead letter. A direct or nested call fails with
//     [ErrOutOfSequence] instead.
//
// If a key makes no progress for [Config.GapTimeout], 10 minutes by default, its waiting messages are logged and listed
// as dead letters that name the missing number. They go on by themselves if it comes after all, or is replayed. To give
// up on it, pass one of them to q.SkipGap.
//
// A sequenced handler cannot have a fallback. The last number of each key is kept for good, in fxweave_sequence. A new
// handler starts at 1, so to begin in the middle of a sequence, write that row first.
//
// # Schedules
//
// A schedule queues a command or an event at each tick.
//
//	config := riverqueue.Config{Schedules: []riverqueue.Schedule{
//		{Name: "weekly-shipment", Cron: "30 6 * * MON", Location: berlin, CatchUp: true, Message: Ship{Order: "standing"}},
//		{Name: "samples", Every: 15 * time.Minute, Message: Ship{Order: "sample"}},
//	}}
//
// Any module can add one with [Schedules]. Its handler has the origin message.Scheduler and no principal, and
// riverqueue.Tick(ctx) gives the time of the tick. [Schedule.Next] lets a test check an expression.
//
//   - One run for each tick. Every process tries each tick, and the first to record it queues the message in the same
//     transaction. No leader is involved, so none is lost when a process dies. The run is a queued message like any
//     other: it is retried, it can overlap the next, and tags.Inbox keeps a crash from repeating it.
//   - Missed ticks. Those that pass while no process is up are skipped. With CatchUp, the latest of them runs at the
//     next start. A new schedule has missed none. A process that is held up past several ticks, as by a long
//     transaction on SQLite, logs that and goes on from the latest.
//   - Every ticks at the multiples of its interval since 1970 in UTC, so restarts do not move it.
//
// # Cron
//
// Cron has five fields (minute, hour, day of the month, month, day of the week), or is @hourly, @daily, @weekly,
// @monthly or @yearly. It is read in Location, which is UTC by default and never the machine's zone.
//
// If both day fields are restricted, a day needs to match only one: "0 0 13 * FRI" runs on each 13th and on each
// Friday. A step such as "*/2" counts as a restriction. An expression that never has a tick, such as "0 0 30 2 *", is
// refused at start-up.
//
// # When the clocks change
//
// The rules are those of Debian's cron(8). A schedule has a fixed time unless it is @hourly, or its minute or its hour
// begins with "*" or "?". The examples are from Berlin, which skips from 02:00 to 03:00 in March and repeats that hour
// in October.
//
//	Schedule    Example       A skipped time                  A repeated time
//	Fixed time  "30 2 * * *"  One tick, at the change: 03:00  One tick, at the first 02:30
//	Wildcard    "30 * * * *"  No tick: 01:30, then 03:30      A tick at each 02:30
//
// Note that:
//
//   - The text decides which rule applies. "0 0-23 * * *" has fixed times, so it does not tick in the repeated hour.
//     "0 * * * *" does.
//   - Ticks that fall on the same instant are one tick. In March, "0,30 2,3 * * *" runs at 03:00 and 03:30.
//   - [Tick] gives the instant of the tick, so 03:00 for a skipped 02:30. If the end of a day is skipped, as in Nuuk,
//     that instant is 00:00 of the next day.
//   - The rules hold for a change of any size. cron(8) differs here: it takes a change of more than three hours for a
//     correction, and can lose or repeat a daily job.
//   - A date that a zone skips entirely, such as 30 December 2011 in Apia, has no ticks. A weekly or monthly job on
//     that date does not run.
//
// # Watching the queue
//
// [Queue.Backlog] reads what each queue holds. With a metric.MeterProvider in the container or the [Config], the same
// is reported as the gauges fxweave.queue.depth, fxweave.queue.oldest.age and fxweave.queue.dead_letters. They have the
// attributes fxweave.queue and fxweave.queue.outbox, and the depth also has fxweave.queue.state. Every process reports
// the same shared figures, so take their maximum and not their sum.
//
// With a trace.TracerProvider, sending and each attempt get spans that follow OpenTelemetry's messaging conventions.
// The trace context and the baggage travel with the message in any case, and a traceparent that another system has put
// beside its message is followed.
//
// # Settings
//
// These are the defaults of [Config], and River's where they differ:
//
//   - Workers, Queues: 10 for each queue. Queues: {"default": 0} leaves a queue to other processes.
//   - Attempts: 10, over about 4 hours (River's: 25, over 3 weeks). A failure should be seen on the day.
//   - Backoff: attempt⁴ seconds.
//   - Timeout: 5 minutes (River's: 1 minute). It does not delay redelivery here. A handler whose TimeoutPolicy is
//     longer has that in addition.
//   - RedeliverAfter: 30 seconds (River's: 1 hour). Leases make that safe.
//   - FetchCooldown: 5 ms (River's: 100 ms). At 100 ms, 10 workers handle 100 messages a second.
//   - PollInterval: 1 second. Only delays and retries wait for it.
//   - Dead letters are kept for good (River's: 1 to 7 days).
//   - Finished jobs are kept for 1 hour (River's: 1 day).
//
// What the queue does by itself has a deadline: 10 seconds for a statement on its own connections, and 30 on your pool.
// One that passes is logged, and left to the next round. What you stage goes by your context, and the commit of a
// handler has no deadline.
//
// Delays of over a minute, and backoffs of over five seconds, are released by River's leader. They can be 20 seconds
// late if it has just been killed. On SQLite, which cannot notify, a worker hears of a message within 50 ms.
//
// # River's tables
//
// River's columns mean what they do in River, with two exceptions. attempted_at is the lease, so it moves on while a
// job runs. Jobs have priority 2, which lets a sequenced message whose turn has come go first.
//
// River's API has no way to renew a lease, to reset a job's attempts or to move it, so those are SQL of our own, all in
// jobsql.go. Your go.mod can raise River. Start-up therefore has the database check each of those statements, and fails
// if the tables no longer fit.
//
// On PostgreSQL the tables are in the first schema of the search path, and River is told so.
//
// If a later schema also has River's tables, what happens depends on the first schema:
//
//   - If it has River's tables too, those are used.
//   - If it has only the fxweave_* tables, the later schema's tables are used, with a warning.
//   - If it has neither, and the later schema holds an fxweave queue, start-up and Migrate refuse, since that queue may
//     be another application's. Put its schema first, or for a new queue run Migrate once on a pool whose search path
//     is only the first schema.
//   - Otherwise Migrate makes the tables in the first schema.
package riverqueue
