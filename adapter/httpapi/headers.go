package httpapi

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/message"
)

const maxHeaderBytes = 1024

// allowedHeader is an HTTP header, in canonical form, and the message header it becomes.
type allowedHeader struct{ from, to string }

func allowList(names map[string]string) (list []allowedHeader, mistakes []error) {
	for _, from := range slices.Sorted(maps.Keys(names)) {
		h := allowedHeader{http.CanonicalHeaderKey(from), names[from]}
		switch {
		case !isToken(from) || !isToken(h.to):
			mistakes = append(mistakes, fmt.Errorf(`Config.Headers maps %q to %q: give two header names, as in "X-Tenant": "tenant"`, from, h.to))
		case isTrusted(h.to):
			mistakes = append(mistakes, fmt.Errorf("Config.Headers lets a client set %q, which is trusted: remove %q "+
				"(the principal comes from Config.Authenticate, and a client's id can go to %q)", h.to, from, correlation.CorrelationIDHeader))
		case slices.ContainsFunc(list, func(other allowedHeader) bool { return other.to == h.to }):
			mistakes = append(mistakes, fmt.Errorf("Config.Headers maps two headers to %q: keep one", h.to))
		}
		list = append(list, h)
	}
	return list, mistakes
}

// isTrusted ignores case, since a broker on the way may.
func isTrusted(name string) bool {
	switch strings.ToLower(name) {
	case message.PrincipalHeader, correlation.MessageIDHeader, correlation.CausationIDHeader, "handling-id", "presend":
		return true
	}
	return false
}

func isToken(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool {
		return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r)
	})
}

// isPlainText reports whether value can be stored, logged and sent on as it is.
func isPlainText(value string) bool {
	return len(value) <= maxHeaderBytes && utf8.ValidString(value) &&
		!strings.ContainsFunc(value, func(r rune) bool { return !unicode.IsGraphic(r) })
}

// allowedHeaders returns the message headers that r may set.
func (a *API) allowedHeaders(r *http.Request) (map[string]string, error) {
	headers := make(map[string]string, len(a.headers)+1)
	for _, h := range a.headers {
		switch values := r.Header[h.from]; {
		case len(values) == 0:
		case len(values) > 1:
			return nil, badRequest("the header %s is repeated: send it once", h.from)
		case !isPlainText(values[0]):
			return nil, badRequest("the header %s must be at most %d bytes of UTF-8 text, with no control characters", h.from, maxHeaderBytes)
		case values[0] != "":
			headers[h.to] = values[0]
		}
	}
	return headers, nil
}

// varies reports whether a message header or an HTTP header may differ between a request and its
// retry. What is not listed is compared, since it may say whom the request is for.
func (a *API) varies(name string) bool {
	name = strings.ToLower(name)
	switch strings.ReplaceAll(strings.TrimPrefix(name, "x-"), "_", "-") {
	case correlation.CorrelationIDHeader, correlation.MessageIDHeader, correlation.CausationIDHeader, "handling-id", "presend",
		"request-id", "trace-id", "span-id", "traceparent", "tracestate", "b3", "b3-traceid", "b3-spanid", "b3-parentspanid", "b3-sampled",
		"amzn-trace-id", "cloud-trace-context", "uber-trace-id", "sentry-trace":
		return true
	}
	return slices.Contains(a.varying, name)
}

// describesTransport reports whether an HTTP header tells how a request travelled.
func describesTransport(name string) bool {
	switch name {
	case "Accept-Encoding", "Cache-Control", "Connection", "Content-Length", "Content-Type", "Date", "Expect", "Idempotency-Key",
		"Keep-Alive", "Pragma", "Priority", "Referer", "Te", "User-Agent", "Via", "X-Forwarded-For", "X-Real-Ip", "X-Request-Start", "Cf-Ray":
		return true
	}
	return false
}
