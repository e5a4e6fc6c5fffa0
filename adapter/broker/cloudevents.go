package broker

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// CloudEvents returns the format of CloudEvents 1.0 whose data is JSON. It reads the structured and the
// binary mode, and writes the structured one, with the given source. To read, source may be empty.
//
// An event's type is the message's name, and its extension attributes are the headers, without their hyphens.
// Its id is unique only within its source, so the inbox gets both, with a space between.
func CloudEvents(source string, headers ...string) *Format {
	return &Format{
		Headers: headers,
		Decode:  decodeCloudEvent,
		Encode:  func(m Message) (Message, error) { return encodeCloudEvent(source, m) },
	}
}

func decodeCloudEvent(m Message) (Message, error) {
	headers := inLowerCase(m.Headers)
	read := readStructured
	if _, binary := headers["ce-specversion"]; binary && !strings.HasPrefix(strings.ToLower(headers["content-type"]), "application/cloudevents") {
		read = readBinary
	}
	attributes, data, err := read(headers, m.Data)
	switch {
	case err != nil:
		return Message{}, fmt.Errorf("it is no CloudEvent: %w", err)
	case attributes["specversion"] != "1.0" || attributes["id"] == "" || attributes["source"] == "" || attributes["type"] == "":
		return Message{}, errors.New(`it is no CloudEvent: it must have "id", "source", "type", and a "specversion" of "1.0"`)
	case len(data) == 0 || string(data) == "null": // an event need not have data
		data = []byte("{}")
	}
	// A trace that the event names is that of its first sender. The broker's is that of the last.
	if attributes["traceparent"] == "" && headers["traceparent"] != "" {
		attributes["traceparent"], attributes["tracestate"] = headers["traceparent"], headers["tracestate"]
	}
	if attributes["baggage"] == "" && headers["baggage"] != "" {
		attributes["baggage"] = headers["baggage"]
	}
	return Message{ID: attributes["source"] + " " + attributes["id"], Name: attributes["type"], Data: data, Headers: attributes}, nil
}

func readBinary(headers map[string]string, data []byte) (attributes map[string]string, _ []byte, _ error) {
	attributes = map[string]string{}
	for name, value := range headers {
		if name, is := strings.CutPrefix(name, "ce-"); is {
			if unescaped, err := url.PathUnescape(value); err == nil { // not every sender escapes a percent sign
				value = unescaped
			}
			attributes[name] = value
		}
	}
	return attributes, data, nil
}

func readStructured(_ map[string]string, event []byte) (attributes map[string]string, data []byte, _ error) {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(event, &members); err != nil {
		return nil, nil, err
	} else if !utf8.Valid(event) { // two ids could become one
		return nil, nil, errors.New("it is not UTF-8")
	}
	data = members["data"]
	delete(members, "data")
	attributes = map[string]string{}
	for name, member := range members {
		var text string
		if json.Unmarshal(member, &text) != nil { // a number or a boolean
			text = string(member)
		}
		attributes[name] = text
	}
	if encoded := attributes["data_base64"]; encoded != "" {
		decoded, err := base64.StdEncoding.DecodeString(encoded)
		return attributes, decoded, err
	}
	return attributes, data, nil
}

var extensionName = regexp.MustCompile(`^[a-z0-9]+$`)

func encodeCloudEvent(source string, m Message) (Message, error) {
	if _, err := url.Parse(source); source == "" || err != nil {
		return Message{}, fmt.Errorf(`the source of the CloudEvent is %q: give broker.CloudEvents a URI reference, such as "/shop"`, source)
	}
	event := map[string]any{
		"specversion": "1.0", "id": m.ID, "source": source, "type": m.Name, "time": time.Now().UTC(),
		"datacontenttype": "application/json", "data": json.RawMessage(m.Data),
	}
	sent := map[string]string{contentType: "application/cloudevents+json"}
	for header, value := range m.Headers {
		name := strings.ToLower(strings.ReplaceAll(header, "-", ""))
		if _, taken := event[name]; taken || !extensionName.MatchString(name) {
			return Message{}, fmt.Errorf("the header %q cannot be an attribute of a CloudEvent: use a name of letters, digits and hyphens that no other has", header)
		}
		if event[name] = value; slices.Contains([]string{"traceparent", "tracestate", "baggage"}, name) {
			sent[name] = value
		}
	}
	data, err := json.Marshal(event)
	return Message{Data: data, Headers: sent}, err
}
