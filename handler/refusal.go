package handler

// Refusal is an error that is an answer and not a fault, such as "out of stock" or a validator's
// reason. It rolls a transaction back like any other. But it is not retried, counts for no
// breaker, gets no fallback and is logged as a warning, and entry points show its text to clients.
//
//	const ErrOutOfStock = handler.Refusal("there is not enough in stock")
//
// For an error that the application already has, see [Answer].
type Refusal string

func (r Refusal) Error() string { return string(r) }

// ClientMessage returns the text.
func (r Refusal) ClientMessage() string { return string(r) }
