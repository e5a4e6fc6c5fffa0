// Package natsbroker is a broker.Broker on NATS JetStream. The outbox of package riverqueue publishes to it, and
// subscriptions read from it.
//
// It is tested against nats-server 2.9.10 as a single server, and against 2.10.27 as a cluster of three. The same tests
// also pass on 2.15.0.
//
// # Connecting
//
//	fx.New(
//		fxweave.Module,
//		natsbroker.Module,
//		fx.Supply(natsbroker.Config{
//			URL:          os.Getenv("NATS_URL"),
//			Stream:       "shop",
//			CreateStream: true,
//			Consumer:     "billing",
//		}),
//	).Run()
//
// The module offers a broker.Broker in the value group broker.Group, and connects if something takes that group.
// Without Fx, call [New], Start and Stop.
//
// Each further connection has a [Config] under an Fx name. The rest of the application refers to it by its Name, which
// is that name by default:
//
//	natsbroker.Named("audit"),
//	fx.Supply(fx.Annotated{Name: "audit", Target: natsbroker.Config{
//		Name:    "audit",
//		URL:     os.Getenv("AUDIT_NATS_URL"),
//		Options: []nats.Option{nats.UserCredentials("audit.creds")},
//		Stream:  "audit",
//	}}),
//
// [Config] has these fields:
//
//   - Name (none): tells connections apart; one may have none.
//   - URL (required): nats://, tls://, ws:// or wss:// addresses, with commas between them.
//   - Options: nats.go's options: credentials, TLS, timeouts.
//   - Stream (required): the stream's name.
//   - Prefix (Stream): begins every subject.
//   - CreateStream (false): creates the stream if it is missing; never alters one.
//   - Consumer (required to consume): the application's lasting name; processes that share it share the messages.
//   - Workers (10): messages handled at a time, per message name and process.
//   - RedeliverAfter (the consumer's own, or 30 s): the ack wait, and the delay after a failure; at least 100 ms.
//   - Logger (the application's, or slog.Default): told of outages and failures.
//
// # The stream
//
// The message order.placed has the subject Prefix.order.placed, and the stream must cover Prefix.>. A stream made by
// CreateStream is file-backed and otherwise has the server's defaults: one replica, and no limit on age or size. In
// production, create it yourself: three replicas in a cluster, and limits with "discard: new", so that a full stream
// makes the outbox wait. Other streams can mirror it or source from it. Messages from fxweave's first release carry
// Nats-Expected-Stream, which a mirror on an older server cannot get past: give the mirror an opt_start_seq after them.
//
// # Publishing
//
// Publish succeeds only when the stream named in [Config.Stream] answers with a sequence number. It passes over replies
// from other subscribers to the subject. If the stream is deleted and another takes over its subjects, the calls in
// progress leave a copy there and fail, and later calls wait for the stream.
//
// A message's id is its Nats-Msg-Id. The stream drops a repeated id within its duplicate window, two minutes by
// default. If an acknowledgement is lost and the outage outlasts the window, the message is stored twice.
//
// A replicated stream on server 2.10 or 2.11 remembers the id of a message that it had no room for, and then calls the
// message a duplicate. Once there is room, Publish handles that in three steps:
//
//  1. It sends the message with a Nats-Expected-Last-Sequence that cannot hold. The refusal shows that no earlier copy
//     is still being replicated.
//  2. It tries the id again.
//  3. It stores the message under the id, a tab and fxweave-v1-retry-1 (then -2, and so on). Consume removes that
//     suffix.
//
// A repeated Publish follows the same steps, so it finds that copy. From 2.12 on, Publish keeps the id and waits for
// the outcome.
//
// # Headers and positions
//
// Publish sends Message.Headers as NATS headers. It refuses one that NATS would alter or obey:
//
//   - a name that HTTP would not allow, or that begins with Nats- in any case;
//   - a value with a control character or surrounding space;
//   - Nats-Msg-Id, Nats-Expected- or Nats-Rollup anywhere in either, since older servers search the whole text for
//     those.
//
// The headers traceparent, tracestate, baggage and correlation-id are left out instead, since they may have come from
// another sender.
//
// A consumed message has the first value of each header, under the name as its sender wrote it, and none that begins
// with Nats-. Its Position is <stream>:<time of storing, in Unix nanoseconds>:<sequence>, so a stream that is made
// again repeats none.
//
// # Consumers
//
// Each message name has a durable pull consumer, such as billing~order~placed. A new one begins with the stream's
// oldest message, so changing Consumer replays the stream.
//
//   - A process asks for as many messages as it has idle workers, and buffers none. They are handled in no particular
//     order. The consumer's max_ack_pending, 1,000 by default, caps all processes together.
//   - One request is for at most 32 MiB of messages of the server's max_payload, and for at least one message. A server
//     drops a connection that has more than its max_pending to read, 64 MiB by default.
//   - A message is acknowledged once it has been handled. A slow call extends its ack wait. After an error or a panic
//     the message comes again, without limit.
//   - The server must confirm an acknowledgement. One that is not confirmed is repeated for about 5 s, or until the
//     connection fails or consuming stops, and then logged as a warning.
//   - Every message on the subject reaches the handler, whatever its headers and body. A subscription of the queue
//     keeps one that it cannot read as a dead letter.
//   - Delivery is at least once, so use the inbox where a repeat would do harm. When a redelivery falls due after a
//     process has gone, server 2.9.10 can also repeat the latest message, acknowledged or not, as a first delivery:
//     Redelivered is then false.
//   - Settings that you tune on a consumer are kept, except the ack wait if RedeliverAfter is set and the consumer has
//     no backoff.
//   - A consumer that is deleted is logged as an error and created again, which replays the stream. With CreateStream,
//     a deleted stream is logged and created again too.
//
// # Settings that are checked
//
// Start checks the stream and Consume checks the consumer, whoever created them. If the server is out of reach, they
// are checked when it is back, and again after each reconnection. A refusal is an error. A warning is logged once, with
// the fix.
//
// On the stream:
//
//   - subjects that do not cover Prefix.>; a mirror (refused): it takes none of our messages.
//   - no_ack (refused): nothing shows that a message was stored.
//   - subject_transform of subjects under Prefix (warning; Consume refuses a name that nothing can be stored under):
//     consumers read the original subject.
//   - "retention: interest" (warning): a message with no consumer yet is acknowledged and dropped.
//   - max_msgs or max_bytes, unless discard is new (warning): the oldest messages are dropped, handled or not.
//   - max_msgs_per_subject without discard_new_per_subject (warning): the same, for each name.
//   - max_age (warning): it must outlast any downtime of a consumer.
//   - storage in memory; an async persist_mode (warning): a restart or a crash loses acknowledged messages.
//   - num_replicas of 1 in a cluster (warning): the stream is lost with its server.
//   - duplicate_window under a minute (warning): a lost acknowledgement can store a message twice.
//   - allow_rollup_hdrs, allow_msg_ttl, allow_msg_schedules (warning): a publisher's header can erase, expire or repeat
//     messages.
//   - subject_delete_marker_ttl (warning): the server's markers are messages that no handler can read.
//   - inactive_threshold in consumer_limits (warning): an idle consumer is deleted, and the next replays the stream.
//   - sealed, allow_msg_counter (warning): it can be consumed, but Publish finds it unavailable.
//
// These lose and repeat nothing: retention by limits or as a work queue, name, description, metadata, max_consumers,
// max_msg_size, placement, sources, republish, deny_delete, deny_purge, compression, first_seq, allow_direct,
// mirror_direct, template_owner, allow_atomic and allow_batched.
//
// On the consumer:
//
//   - filter_subject or filter_subjects other than the name's subject (refused): it delivers the wrong messages.
//   - ack_policy other than explicit (refused): a failed message counts as handled.
//   - headers_only (refused): the body is missing.
//   - deliver_subject, with its deliver_group, flow_control, idle_heartbeat and rate_limit_bps (refused): a push
//     consumer cannot be pulled from.
//   - priority_policy, with its priority_groups and priority_timeout (refused): it serves only the members of its
//     groups.
//   - max_deliver (warning): a message is dropped after that many failures.
//   - deliver_policy other than all, with its opt_start_seq or opt_start_time (warning): earlier messages are skipped.
//   - inactive_threshold (warning): an idle consumer is deleted, and the next replays the stream.
//   - mem_storage; num_replicas of 1 on a replicated stream (warning): a restart or a lost server forgets what was
//     handled.
//   - ack_wait or a step of backoff under 100 ms (warning): a message can come again while it is being handled.
//   - pause_until in the future (warning): nothing is delivered until then.
//
// These lose and repeat nothing: name, durable_name, description, metadata, replay_policy, sample_freq, max_waiting,
// max_ack_pending, max_batch, max_expires and max_bytes.
//
// A test fails when nats.go gains a setting that is not listed here. The server's own configuration is not checked. Its
// sync_interval decides how much a power failure can take from a stream with one replica.
//
// # Clusters
//
// List every server in URL. With three replicas, the loss of one server loses no message. Publish reports the broker as
// unavailable until there is a new leader, and messages that were being handled can come again.
//
// The tests kill the leader of the stream, and that of the consumer, while messages are published and handled. They
// start their own servers:
//
//	go install github.com/nats-io/nats-server/v2@v2.10.27
//	FXWEAVE_TEST_NATS_SERVER=$(go env GOPATH)/bin/nats-server go test ./adapter/natsbroker -run 'Cluster|Leader'
//
// # Outages and refusals
//
//   - If the server is out of reach, silent or electing a leader, one warning is logged. The application still starts.
//   - Start-up fails, with the cause and the fix, if credentials, TLS, a permission or a setting is refused, JetStream
//     is off, or the stream is missing. After start-up, each of these is logged as an error.
//
// Once the application runs, it tries again every second without limit, and checks the stream and its consumers each
// time it connects. Options can change the wait for reconnecting, but cannot limit the attempts or turn on nats.go's
// reconnect buffer. A ping every 5 s finds a silent connection within 15 s.
//
// Publish waits up to 5 s for the connection and the acknowledgement.
//
//   - No connection, no answer from the stream, a stream that is missing, full or sealed: the error wraps
//     broker.ErrUnavailable, and the outbox waits without limit.
//   - Too large, a forbidden subject, a malformed name, id or header, any other refusal: the error is plain, and the
//     outbox uses up an attempt.
package natsbroker
