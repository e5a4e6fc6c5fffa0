package broker

import (
	"context"
	"errors"
)

// Group is the Fx value group in which a module offers a [Broker].
const Group = "fxweave.brokers"

// Broker is for adapters. It is one connection. It is safe for concurrent use.
type Broker interface {
	// Name tells an application's connections apart. One of them may have none.
	Name() string

	// Publish returns nil once the broker has stored m durably. It may be called
	// again with the same m, and should then store it only once.
	Publish(ctx context.Context, m Message) error

	// Consume passes the messages of the given name to handle, several at a time, and
	// shares them with the other processes of this application. A message is
	// acknowledged once handle has returned nil, and otherwise comes again later.
	//
	// Consume returns when it has begun, or with an error if the broker says that it
	// cannot. A broker that is out of reach is no error: consuming begins when it is
	// back. ctx is for beginning only.
	//
	// stop ends the consuming and waits for the calls of handle. If its context ends
	// first, it cancels theirs and returns an error.
	Consume(ctx context.Context, name string, handle func(context.Context, Message) error) (stop func(context.Context) error, err error)
}

// Message is a message as a broker sees it.
type Message struct {
	// ID is for de-duplication, and Name is what the message is published and consumed under.
	// A consumed message has no ID if its sender gave it none.
	ID, Name string

	// Data is the envelope, or what a [Format] has written. A broker must not change it.
	Data []byte

	// Headers are the broker's own, which only a [Format] writes. An envelope has its headers in Data.
	Headers map[string]string

	// Position is set on a consumed message, if the broker can. It differs for any two messages that
	// the broker has stored, and is the same when one comes again.
	Position string

	// Redelivered is set on a consumed message that may have been passed on before.
	Redelivered bool
}

// ErrUnavailable is wrapped by an error of Publish that says nothing about the message:
// the broker could not be reached, or did not answer. The outbox waits for such a broker
// without limit. Any other error uses up one of the message's attempts.
var ErrUnavailable = errors.New("the broker is unavailable")
