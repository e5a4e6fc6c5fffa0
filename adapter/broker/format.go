package broker

import (
	"maps"
	"strings"
)

// Format is a way to write messages other than the envelope, for systems that do not use fxweave.
// [JSON] and [CloudEvents] return one.
//
// Its functions translate between a [Message] as the broker has it, and a plain one: there, Data is the
// JSON of the Go value, and Headers are those of package message.
type Format struct {
	// Decode returns the plain message. Its ID is the one for the inbox; without one, the broker's ID or Position
	// is used. It need be unique only within its topic and tenant. Its Name, if it has one,
	// must be the Go type's MessageName, or end in a dot and that name.
	//
	// An error makes a dead letter, which keeps the message as it came. One that wraps [ErrUnavailable] is retried first.
	Decode func(Message) (Message, error)

	// Encode returns the Data and the Headers to publish for a plain message.
	Encode func(Message) (Message, error)

	// Headers names the headers that pass, in either direction, beside traceparent, tracestate, baggage and
	// correlation-id. So a foreign message sets the principal or the tenant only if that is named here.
	// In the names that Decode returns, case and hyphens are ignored.
	Headers []string
}

// JSON returns the format in which a message is its JSON and no more. Its id and its headers are the broker's.
func JSON(headers ...string) *Format {
	return &Format{
		Headers: headers,
		Decode: func(m Message) (Message, error) {
			return Message{Data: m.Data, Headers: m.Headers}, nil
		},
		Encode: func(m Message) (Message, error) {
			sent := map[string]string{contentType: "application/json"}
			maps.Copy(sent, m.Headers)
			return Message{Data: m.Data, Headers: sent}, nil
		},
	}
}

const contentType = "Content-Type"

func inLowerCase(headers map[string]string) map[string]string {
	lower := make(map[string]string, len(headers))
	for name, value := range headers {
		lower[strings.ToLower(name)] = value
	}
	return lower
}
