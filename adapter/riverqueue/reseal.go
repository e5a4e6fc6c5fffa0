package riverqueue

import (
	"bytes"
	"context"
	"encoding/json"
	"maps"
	"reflect"
	"strings"

	"go.opentelemetry.io/otel/trace"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/message"
)

// route runs the Presend interceptors that the sender could not, once for all listeners,
// and passes the message on as they left it.
//
// The sender's type may have fields that ours does not have yet. So the envelope is kept as it came
// unless they have changed something, and then it keeps those fields.
func (q *Queue) route(ctx context.Context, j messageJob, o *opened, then func(context.Context, messageJob) error) error {
	headers, span := message.Headers(ctx), trace.SpanContextFromContext(ctx)
	return bus.Handoff(ctx, q.bus, o.message, func(ctx context.Context, m any) error {
		original, err := q.open(j.sealed) // anew, since an interceptor can change a message in place
		if err != nil {
			return err
		}
		if !reflect.DeepEqual(m, original.message) || !maps.Equal(headers, message.Headers(ctx)) || !span.Equal(trace.SpanContextFromContext(ctx)) {
			j.Received = j.Envelope
			if j.sealed, err = q.reseal(ctx, original, m); err != nil {
				return err
			}
		}
		return then(ctx, j)
	})
}

// reseal seals m, which stands in for the message of o, with the members of o's body that its type lacks.
func (q *Queue) reseal(ctx context.Context, o *opened, m any) (sealed, error) {
	after, err := q.seal(ctx, o.ID, m)
	if err != nil {
		return sealed{}, err
	}
	before, err := q.seal(ctx, o.ID, o.message)
	var known, changed envelope
	if err != nil || json.Unmarshal(before.Envelope, &known) != nil || json.Unmarshal(after.Envelope, &changed) != nil {
		return after, nil //nolint:nilerr // the interceptors have mended what could not be encoded
	}
	wanted := changed.Body
	changed.Body = keepUnknown(o.Body, known.Body, wanted)
	merged := after
	if merged.Envelope, err = json.Marshal(changed); err != nil {
		return sealed{}, err
	}
	// An UnmarshalJSON may read a member that its MarshalJSON does not write, and so undo the change.
	if reopened, err := q.open(merged); err == nil {
		if again, err := q.seal(ctx, o.ID, reopened.message); err == nil && bytes.Equal(again.Envelope, after.Envelope) {
			return merged, nil
		}
	}
	return after, nil
}

// keepUnknown returns changed, with the members that received has and known has not.
func keepUnknown(received, known, changed json.RawMessage) json.RawMessage {
	if bytes.Equal(known, changed) {
		return received
	}
	if r, k, c, ok := decodeAll[map[string]json.RawMessage](received, known, changed); ok && c != nil {
		for name, value := range r {
			field, isKnown := fieldFor(name, k)
			if !isKnown {
				if _, isSet := fieldFor(name, c); !isSet {
					c[name] = value
				}
			} else if c[field] != nil {
				c[field] = keepUnknown(value, k[field], c[field])
			}
		}
		return encodeOr(c, changed)
	}
	if r, k, c, ok := decodeAll[[]json.RawMessage](received, known, changed); ok && len(r) == len(k) && len(k) == len(c) {
		for n := range c {
			c[n] = keepUnknown(r[n], k[n], c[n])
		}
		return encodeOr(c, changed)
	}
	return changed
}

func decodeAll[T any](received, known, changed json.RawMessage) (r, k, c T, ok bool) {
	ok = json.Unmarshal(received, &r) == nil && json.Unmarshal(known, &k) == nil && json.Unmarshal(changed, &c) == nil
	return r, k, c, ok
}

func encodeOr(value any, otherwise json.RawMessage) json.RawMessage {
	if encoded, err := json.Marshal(value); err == nil {
		return encoded
	}
	return otherwise
}

// fieldFor matches a member's name as encoding/json does.
func fieldFor(name string, fields map[string]json.RawMessage) (string, bool) {
	if fields[name] != nil {
		return name, true
	}
	for field := range fields {
		if strings.EqualFold(field, name) {
			return field, true
		}
	}
	return "", false
}
