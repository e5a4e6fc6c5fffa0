package correlation

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
)

// Precedence places correlation outside the observers that report the ids.
const Precedence = -4900

// The headers that hold the ids. An entry point sets those that it was given.
const (
	MessageIDHeader     = "message-id"
	CorrelationIDHeader = "correlation-id"
	CausationIDHeader   = "causation-id"
)

// IDs are the ids of one call tree.
type IDs struct {
	// Message identifies the message that began the tree.
	Message string
	// Correlation is shared by all that follows from one first message, and is that
	// message's id unless it was given.
	Correlation string
	// Causation is the id of the message whose handling sent this one, if any.
	Causation string
}

// From returns the ids in ctx.
func From(ctx context.Context) (ids IDs) {
	ids.Message, _ = message.Header(ctx, MessageIDHeader)
	ids.Correlation, _ = message.Header(ctx, CorrelationIDHeader)
	ids.Causation, _ = message.Header(ctx, CausationIDHeader)
	return ids
}

// New returns a contributor that keeps the ids that an outermost call was given and
// makes those that it lacks. A tree that another one starts, from a hook, a future or a
// queue, gets a message id of its own, and the other's as its causation id.
func New() contributor.Contributor {
	return contributor.New("correlation", interceptor.Func(intercept), contributor.Precedence(Precedence))
}

// handlingHeader holds the id of the message that is being handled. It tells a message
// id that was inherited from one that was given, also after a trip through a queue.
const handlingHeader = "handling-id"

func intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	return next(withLazyIDs(ctx, call.Handler().Dispatch), call)
}

// withIDs returns ctx with the ids of a new call tree.
func withIDs(ctx context.Context, dispatch bool) context.Context {
	ids := From(ctx)
	cause, _ := message.Header(ctx, handlingHeader)
	if ids.Message == "" || ids.Message == cause {
		ids.Message = newID()
	}
	headers := map[string]string{
		MessageIDHeader: ids.Message, handlingHeader: ids.Message, CorrelationIDHeader: cmp.Or(ids.Correlation, ids.Message),
	}
	if dispatch { // each listener is to take the id as given
		headers[handlingHeader] = ""
	}
	if cause != "" {
		headers[CausationIDHeader] = cause
	}
	return message.WithHeaders(ctx, headers)
}

// newID returns 128 random bits in hex. They have to be unique, not secret.
func newID() string {
	var bits [16]byte
	binary.LittleEndian.PutUint64(bits[:8], rand.Uint64())
	binary.LittleEndian.PutUint64(bits[8:], rand.Uint64())
	var text [32]byte
	hex.Encode(text[:], bits[:])
	return string(text[:])
}
