// Package delivery holds what entry points and the inbox have to agree on, so that
// neither imports the other.
package delivery

import "github.com/fxweave/fxweave/handler"

// ID identifies a message to the inbox. An entry point passes it to
// interceptor.WithGiven.
type ID string

var (
	// ErrIDReused is the error for an ID that came before with another message.
	ErrIDReused = error(handler.Refusal("the id was used before for a different message"))

	// ErrOwnerUnknown is the error for a retry of a request whose row, of version 1, may be another's.
	ErrOwnerUnknown = error(handler.Refusal("a request with this idempotency key has been handled, but its result cannot be shown: " +
		"find out whether it was yours before you send it with a new key"))

	// ErrOutOfSequence is the error for a message whose number is not the next of its key.
	ErrOutOfSequence = error(handler.Refusal("the message is out of sequence"))
)
