package natsbroker

import (
	"fmt"
	"maps"
	"regexp"
	"strings"
	"unicode"

	"github.com/nats-io/nats.go"
)

var (
	headerName = regexp.MustCompile("^[0-9A-Za-z!#$%&'*+.^_`|~-]+$")

	// Older servers search all the text of the headers for these, and not just the names. They
	// then obey what they find, or miss the real id and store the message twice.
	searchedFor = regexp.MustCompile(`Nats-(Msg-Id|Expected-|Rollup)`)
)

func isReserved(name string) bool { return strings.HasPrefix(strings.ToLower(name), "nats-") }

// withoutUnfitTracing leaves out the headers for tracing that NATS cannot carry. They are passed on
// from whoever sent the message before, who must not be able to keep this one from going out.
func withoutUnfitTracing(headers map[string]string) map[string]string {
	headers = maps.Clone(headers)
	for _, name := range []string{"traceparent", "tracestate", "baggage", "correlation-id"} {
		if value, has := headers[name]; has && checkHeaders(map[string]string{name: value}) != nil {
			delete(headers, name)
		}
	}
	return headers
}

// checkHeaders refuses what NATS would alter or obey. Its errors leave out values, which may be secret.
func checkHeaders(headers map[string]string) error {
	for name, value := range headers {
		switch {
		case !headerName.MatchString(name):
			return fmt.Errorf("the header name %q is malformed: use the characters of an HTTP header's name", name)
		case isReserved(name):
			return fmt.Errorf("the header %q is NATS's own: choose a name that does not begin with Nats-", name)
		case value != strings.Trim(value, " ") || strings.ContainsFunc(value, unicode.IsControl):
			return fmt.Errorf("the header %q has control characters or surrounding space in its value: remove or encode them", name)
		}
		if found := searchedFor.FindString(name + ": " + value); found != "" {
			return fmt.Errorf("the header %q contains %q, which a server can take for a header of its own: remove or encode it", name, found)
		}
	}
	return nil
}

// headersOf returns the first value of each header that is the sender's, or nil if there is none.
func headersOf(msg *nats.Msg) (headers map[string]string) {
	for name := range msg.Header {
		if isReserved(name) {
			continue
		}
		if headers == nil {
			headers = map[string]string{}
		}
		headers[name] = msg.Header.Get(name)
	}
	return headers
}
