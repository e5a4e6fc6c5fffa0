// Package broker is what the outbox of package riverqueue needs of a message broker, and the formats in which other
// systems write messages.
//
// Package natsbroker implements [Broker]. For another, implement it, check it with brokertest.Run, and offer it in
// [Group].
//
// Between applications that use fxweave, a message travels in an envelope. For any other system, give a [Format] to the
// subscription or the publication:
//
//	riverqueue.Subscription{Message: InvoicePaid{}, Format: broker.CloudEvents(""), Topic: "billing"}
package broker
