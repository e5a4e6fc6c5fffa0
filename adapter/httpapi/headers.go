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
