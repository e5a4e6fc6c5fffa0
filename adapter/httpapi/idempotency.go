package httpapi

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/fxweave/fxweave/internal/adapter/delivery"
)

const maxKeyBytes = 255

// idempotencyKey returns the key of r, or "" if it has none. A request that changes
// nothing has none, which also keeps a key from all the frames of a WebSocket.
func idempotencyKey(r *http.Request) (string, error) {
	values := r.Header["Idempotency-Key"]
	if len(values) == 0 || isSafe(r.Method) {
		return "", nil
	}
	key, ok := parseKey(values[0])
	switch {
	case len(values) > 1:
		return "", badRequest("the header Idempotency-Key is repeated: send it once")
	case !ok:
		return "", badRequest("the header Idempotency-Key must be one key in printable ASCII, " +
			"in double quotes if it has a space, a comma or a quote")
	case key == "" || len(key) > maxKeyBytes:
		return "", badRequest("the header Idempotency-Key must have 1 to %d characters", maxKeyBytes)
	}
	return key, nil
}

// parseKey reads a bare key, or a string of RFC 9651. A bare key has no comma, because
// that is how a proxy joins a repeated header.
func parseKey(value string) (key string, ok bool) {
	if strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' }) {
		return "", false
	}
	if !strings.HasPrefix(value, `"`) {
		return value, !strings.ContainsAny(value, ` ,"`)
	}
	var text []byte
	for at := 1; at < len(value); at++ {
		switch value[at] {
		case '"':
			return string(text), at == len(value)-1
		case '\\':
			if at++; at == len(value) || value[at] != '"' && value[at] != '\\' {
				return "", false
			}
		}
		text = append(text, value[at])
	}
	return "", false
}

// credentialOf returns a digest of r's Authorization header and client certificate, or "" if it has neither.
func (a *API) credentialOf(r *http.Request) string {
	var parts []string
	if !a.varies("Authorization") {
		parts = append(parts, r.Header["Authorization"]...)
	}
	if r.TLS != nil && len(r.TLS.PeerCertificates) > 0 {
		parts = append(parts, string(r.TLS.PeerCertificates[0].Raw))
	}
	if len(parts) == 0 {
		return ""
	}
	return delivery.Digest(parts...)
}

// keyOf returns the key of a request that a has admitted. Its Text is "" if there is none.
func (a *API) keyOf(r *http.Request) delivery.Key {
	admitted, _ := r.Context().Value(admissionKey{a}).(admission)
	return admitted.key
}

// RequireKey answers 400 to a request that has no Idempotency-Key, unless it is a GET, HEAD or
// OPTIONS. next may be an endpoint, the result of [Serve] or any other handler, and what it calls
// needs tags.Inbox. It includes [API.Middleware].
func (a *API) RequireKey(next http.Handler) http.Handler {
	mustHave(a, next)
	warnings := a.newWarnings()
	required := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if a.keyOf(r).Text == "" && !isSafe(r.Method) {
			a.WriteError(w, r, badRequest("the header Idempotency-Key is missing: send a new key with each request, and the same one with its retries"))
			return
		}
		watched := &watchedWriter{ResponseWriter: w}
		next.ServeHTTP(watched.writer(), r)
		if watched.status < 400 {
			a.checkHonoured(r, warnings)
		}
	})
	return a.Middleware(limitedHandler{required, limitOf(next)})
}

// checkHonoured warns if a request has succeeded and its key has reached no inbox.
func (a *API) checkHonoured(r *http.Request, warnings *warnings) {
	if key := a.keyOf(r); key.Text != "" && key.Attempt.Ignored() {
		warnings.once(r, "key", "the Idempotency-Key had no effect, so a retry would run again: "+
			"add riverqueue.Module, and put tags.Inbox on the handler that the route calls")
	}
}

// finishAttempt has the inbox note which commands of r failed, so that a retry may run those.
func (a *API) finishAttempt(r *http.Request) {
	key := a.keyOf(r)
	if key.Text == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), 5*time.Second)
	defer cancel()
	if err := key.Attempt.Finish(ctx); err != nil {
		a.logger.ErrorContext(ctx, "httpapi: cannot note which commands of a request failed, so its retry may be refused", "path", r.URL.Path, "error", err)
	}
}
