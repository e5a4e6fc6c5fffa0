package natsbroker

import (
	"context"

	"github.com/nats-io/nats.go/jetstream"
)

// session is a stretch of time in which the connection is up and the stream is in order.
// Whoever finds otherwise ends it.
type session struct {
	js     jetstream.JetStream
	stream jetstream.StreamConfig // as it was when the session began
	ctx    context.Context
	end    context.CancelCauseFunc
}

// bound returns a context that also ends with the session.
func (s *session) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	detach := context.AfterFunc(s.ctx, func() { cancel(context.Cause(s.ctx)) })
	return ctx, func() { detach(); cancel(nil) }
}
