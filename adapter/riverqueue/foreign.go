package riverqueue

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
	"github.com/fxweave/fxweave/message"
)

// A message in a broker.Format is put in an envelope as it arrives, and is like any other from then on.
// If that fails it is stored as it came, so that a replay can use a mended Format.

// foreign is the stored form of a broker's message, less its data.
type foreign struct {
	Broker   string     `json:"broker,omitempty"`
	Topic    string     `json:"topic"`
	ID       blob       `json:"id,omitempty"`
	Position blob       `json:"position,omitempty"`
	Headers  headerList `json:"headers,omitempty"`
}

func foreignOf(brokerName string, m broker.Message) *foreign {
	return &foreign{brokerName, m.Name, blob(m.ID), blob(m.Position), listOf(m.Headers)}
}

func (f *foreign) message(data []byte) broker.Message {
	return broker.Message{ID: string(f.ID), Name: f.Topic, Data: data, Headers: f.Headers.toMap(), Position: string(f.Position)}
}

// decode returns m in an envelope that can be opened. An error is permanent unless a later attempt may do better.
func (q *Queue) decode(brokerName string, m broker.Message) (sealed, error) {
	all := q.catalog.Load().subscriptions[topic{brokerName, m.Name}]
	if len(all) == 0 || all[0].Format == nil {
		return sealed{}, fmt.Errorf("this process has no subscription with a Format to %q on the broker %q: give every process the same ones", m.Name, brokerName)
	}
	s, plain, err := subscriptionFor(all, m)
	var result sealed
	if err == nil {
		result, err = q.sealForeign(s, cmp.Or(plain.ID, m.ID, m.Position), plain)
	}
	if err == nil {
		return result, nil
	}
	if err = fmt.Errorf("decoding a message of %q: %w", m.Name, err); errors.Is(err, broker.ErrUnavailable) {
		return sealed{}, err
	}
	return sealed{}, resilience.Permanent(err)
}

// subscriptionFor returns that one of a topic's subscriptions which m is for, and m as it decodes it.
// Of two whose names fit, such as "placed" and "order.placed", it takes the longer.
func subscriptionFor(all []subscription, m broker.Message) (subscription, broker.Message, error) {
	var failure error
	for _, s := range slices.SortedStableFunc(slices.Values(all), func(a, b subscription) int { return len(b.name) - len(a.name) }) {
		plain, err := translate(s.Format.Decode, m)
		unnamed := plain.Name == "" || plain.Name == m.Name && m.Name != s.name // a Decode may leave the topic there
		switch {
		case err != nil:
			failure = err
		case unnamed && len(all) == 1, strings.HasSuffix("."+plain.Name, "."+s.name):
			return s, plain, nil
		case failure == nil:
			failure = fmt.Errorf("its name is %q, which no subscription to that topic has: add one, or have Decode return the MessageName", plain.Name)
		}
	}
	return subscription{}, broker.Message{}, failure
}

// translate gives a function of the user's a copy of m.
func translate(fn func(broker.Message) (broker.Message, error), m broker.Message) (result broker.Message, _ error) {
	m.Data, m.Headers = bytes.Clone(m.Data), maps.Clone(m.Headers)
	err := catchPanicOrGoexit(func() (err error) {
		result, err = fn(m)
		return err
	})
	return result, err
}

func (q *Queue) sealForeign(s subscription, id string, plain broker.Message) (sealed, error) {
	var ours envelope
	switch hasInbox := func(t *target) bool { return usesInbox(t.Description) }; {
	case !json.Valid(plain.Data) || !utf8.Valid(plain.Data):
		return sealed{}, errors.New("its data is not JSON in UTF-8: give the subscription a Format that reads it")
	case json.Unmarshal(plain.Data, &ours) == nil && ours.Version > 0 && ours.Name == s.name && ours.Body != nil:
		return sealed{}, errors.New("it is an envelope, and would be read as an empty message: publish it with the Format, or subscribe without")
	case id == "" && slices.ContainsFunc(q.catalog.Load().targets[s.name], hasInbox):
		return sealed{}, errors.New("it has no id, and its handler has an inbox: have Decode return one")
	}
	headers := pick(plain.Headers, passingHeaders(s.Format))
	maps.DeleteFunc(headers, func(name, value string) bool {
		return !utf8.ValidString(value) && !slices.Contains(s.Format.Headers, name)
	})
	if tenant := headers[delivery.TenantHeader]; id != "" && s.Broker+s.Topic+tenant != "" { // two senders may both count from 1
		id = fmt.Sprintf("%s/%s/%s/%s", s.Broker, s.Topic, url.PathEscape(tenant), id)
	}
	result, err := sealBody(message.WithHeaders(context.Background(), headers), id, s.name, plain.Data)
	if err == nil {
		_, err = q.open(result)
	}
	return result, err
}

// encode returns p with its envelope written in a format.
func encode(p publication, format *broker.Format) (publication, error) {
	var e envelope
	if err := json.Unmarshal(p.Envelope, &e); err != nil {
		return p, err
	}
	passing := passingHeaders(format)
	maps.DeleteFunc(e.Headers, func(name, _ string) bool { return !slices.Contains(passing, name) })
	m, err := translate(format.Encode, broker.Message{ID: e.ID, Name: e.Name, Data: e.Body, Headers: e.Headers})
	p.Formatted, p.Envelope, p.Headers = true, m.Data, listOf(m.Headers)
	return p, err
}

func passingHeaders(format *broker.Format) []string {
	return slices.Concat(tracePropagator().Fields(), []string{correlation.CorrelationIDHeader}, format.Headers)
}

// pick returns the headers that have one of the names, under that name. Systems differ in case and in hyphens.
func pick(headers map[string]string, names []string) map[string]string {
	plain := func(name string) string { return strings.ToLower(strings.ReplaceAll(name, "-", "")) }
	picked := map[string]string{}
	for _, sent := range slices.Sorted(maps.Keys(headers)) {
		for _, name := range names {
			if _, has := picked[name]; sent == name || !has && plain(sent) == plain(name) {
				picked[name] = headers[sent]
			}
		}
	}
	return picked
}
