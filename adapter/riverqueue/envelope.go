package riverqueue

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"unicode/utf8"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/internal/wiring/value"
	"github.com/fxweave/fxweave/message"
)

// formatVersion is that of the envelope, of most jobs and of an inbox row. Each has its
// own field for it, so they can part ways.
const formatVersion = 1

// envelope is a message as it is stored, and as a broker carries it.
type envelope struct {
	Version int               `json:"v"`
	ID      string            `json:"id"`
	Name    string            `json:"name"`
	Headers map[string]string `json:"headers,omitempty"`
	Body    json.RawMessage   `json:"body"`
}

// sealed is an encoded envelope, with the fields that logs and brokers need without decoding it.
type sealed struct {
	ID       string `json:"id"`
	Name     string `json:"name"`
	Envelope blob   `json:"envelope"`
}

func (s sealed) forBroker() broker.Message {
	return broker.Message{ID: s.ID, Name: s.Name, Data: s.Envelope}
}

// seal puts m and the headers of ctx in an envelope. An empty id stands for a new one.
// An error that wraps jsonshape.ErrNotReadBack comes with the envelope.
func (q *Queue) seal(ctx context.Context, id string, m any) (sealed, error) {
	name, err := q.nameOf(m)
	if err != nil {
		return sealed{}, err
	}
	body, err := q.names.encode(m)
	if body == nil {
		return sealed{}, err
	}
	s, errEnvelope := sealBody(ctx, id, name, body)
	return s, cmp.Or(errEnvelope, err)
}

func (q *Queue) nameOf(m any) (string, error) {
	if err := checkNotNil(m); err != nil {
		return "", err
	}
	name, err := q.names.of(reflect.TypeOf(m))
	if err != nil {
		return "", fmt.Errorf("riverqueue: %w", err)
	}
	return name, nil
}

func sealBody(ctx context.Context, id, name string, body json.RawMessage) (sealed, error) {
	if id == "" {
		id = rand.Text()
	} else if !utf8.ValidString(id) { // JSON would make it the same as others
		id = storable(id)
	}
	e := envelope{Version: formatVersion, ID: id, Name: name, Headers: message.Headers(ctx), Body: body}
	if cause := e.Headers[correlation.MessageIDHeader]; cause != "" && cause != id {
		e.Headers[correlation.CausationIDHeader] = cause
	}
	delete(e.Headers, correlation.MessageIDHeader)
	injectTrace(ctx, e.Headers)
	for key, text := range e.Headers {
		if !utf8.ValidString(key) || !utf8.ValidString(text) {
			return sealed{}, fmt.Errorf("riverqueue: the header %q is not UTF-8, and JSON would alter it: encode it as text", key)
		}
	}
	data, err := json.Marshal(e)
	return sealed{storable(id), name, data}, err
}

func checkNotNil(m any) error {
	if m == nil || reflect.TypeOf(m).Kind() == reflect.Pointer && value.IsNil(m) {
		return errors.New("riverqueue: the message is nil: pass a value")
	}
	return nil
}

// opened is a decoded envelope, ready for its handlers.
type opened struct {
	envelope
	message any
	targets []*target
}

// open decodes s. An error is permanent unless a newer process may do better.
func (q *Queue) open(s sealed) (*opened, error) {
	var o opened
	err := json.Unmarshal(s.Envelope, &o.envelope)
	switch {
	case o.Version > formatVersion:
		return nil, newerFormat("envelope", o.Version, formatVersion)
	case err != nil:
		return nil, resilience.Permanent(fmt.Errorf("the envelope cannot be decoded: %w", err))
	case o.Version < 1 || o.ID == "" || len(o.Body) == 0 || !utf8.Valid(s.Envelope):
		return nil, resilience.Permanent(errors.New(`the envelope cannot be decoded: it must be UTF-8 and have "v", "id", "name" and "body"`))
	case o.Name != s.Name: // or a broker's subject would admit messages that nobody subscribed to
		return nil, resilience.Permanent(fmt.Errorf("the envelope holds a message named %q, but came as %q", o.Name, s.Name))
	}
	if o.targets = q.catalog.Load().targets[o.Name]; len(o.targets) == 0 {
		return nil, fmt.Errorf("no handler in this process takes a message named %q: deploy one that does, and replay this if it is a dead letter", o.Name)
	}
	t := o.targets[0].Message
	into := reflect.New(t)
	if err = json.Unmarshal(o.Body, into.Interface()); err == nil {
		if nilable := t.Kind() == reflect.Slice || t.Kind() == reflect.Map; string(o.Body) == "null" && !nilable {
			err = errors.New("its body is null")
		}
	}
	if err != nil {
		return nil, resilience.Permanent(fmt.Errorf("the message %q cannot be decoded as a %v: %w", o.Name, t, err))
	}
	o.message = into.Elem().Interface()
	return &o, nil
}

func newerFormat(what string, version, newest int) error {
	return fmt.Errorf("the %s has version %d, and this release reads up to %d: upgrade fxweave", what, version, newest)
}

// context returns ctx with the headers and the trace that the envelope carried.
func (e envelope) context(ctx context.Context) context.Context {
	headers := make(map[string]string, len(e.Headers)+2)
	maps.Copy(headers, e.Headers)
	headers[correlation.MessageIDHeader] = e.ID
	headers[correlation.CorrelationIDHeader] = cmp.Or(headers[correlation.CorrelationIDHeader], e.ID)
	return extractTrace(message.WithHeaders(ctx, headers), headers)
}
