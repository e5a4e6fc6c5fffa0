package riverqueue

import (
	"context"
	"maps"
	"reflect"

	"go.opentelemetry.io/otel/trace"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/message"
)

// The sender's type may have fields that ours does not have yet, and to encode our own value again would
// lose them. So a body is kept as it came, unless a Presend interceptor changes the message. Then the job
// has both, and a process whose type reads more of the original runs the interceptors on that again.

// route runs the Presend interceptors that the sender could not, once for all listeners,
// and passes the message on as they left it.
func (q *Queue) route(ctx context.Context, j messageJob, o *opened, then func(context.Context, messageJob) error) error {
	headers, span := message.Headers(ctx), trace.SpanContextFromContext(ctx)
	return bus.Handoff(ctx, q.bus, o.message, func(ctx context.Context, m any) error {
		original, err := q.open(j.sealed) // anew, since an interceptor can change a message in place
		switch {
		case err != nil:
		case !reflect.DeepEqual(m, original.message):
			j.Received, j.ReadAs = j.Envelope, q.readAs(original)
			j.sealed, err = q.seal(ctx, o.ID, m)
		case !maps.Equal(headers, message.Headers(ctx)) || !span.Equal(trace.SpanContextFromContext(ctx)):
			j.Received = j.Envelope
			j.sealed, err = sealBody(ctx, o.ID, o.Name, o.Body)
		}
		if err != nil {
			return err
		}
		return then(ctx, j)
	})
}

// readAs returns a fingerprint of the message as this process has decoded it.
func (q *Queue) readAs(o *opened) string {
	body, _ := q.names.json.Stored(o.message) // what cannot be encoded has no body, and all such count as the same
	return digest(body)[:16]
}

// outdated returns the job as it came, if its message was changed by a process that read it differently.
func (q *Queue) outdated(j messageJob) (_ messageJob, _ *opened, is bool) {
	if j.ReadAs == "" {
		return j, nil, false
	}
	readAs := j.ReadAs
	j.Envelope, j.Received, j.ReadAs, j.WaitedAt = j.Received, nil, "", nil
	o, err := q.open(j.sealed)
	return j, o, err == nil && q.readAs(o) != readAs
}
