// Package delivery holds what entry points and the inbox have to agree on, so that
// neither imports the other.
package delivery

// ID identifies a message to the inbox. An entry point passes it to
// interceptor.WithGiven.
type ID string

var (
	// ErrIDReused is the error for an ID that came before with another message.
	ErrIDReused = error(refusal("the id was used before for a different message"))

	// ErrOutOfSequence is the error for a message whose number is not the next of its key.
	ErrOutOfSequence = error(refusal("the message is out of sequence"))
)

type refusal string

func (r refusal) Error() string { return string(r) }

// Refusal keeps fallbacks and breakers from taking it for a failure of the handler.
func (refusal) Refusal() bool { return true }
