package httpapi

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"strings"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/delivery"
	"github.com/fxweave/fxweave/message"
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

// withDeliveryID gives the inbox the id for key and the principal of ctx.
//
// The id is stored, so a change to it would have old requests handled again. The length
// keeps one principal's keys from another's, and the prefix keeps all from a queue's ids.
func withDeliveryID(ctx context.Context, key string) context.Context {
	if key == "" {
		return ctx
	}
	principal := message.Principal(ctx)
	sum := sha256.Sum256(fmt.Appendf(nil, "%d:%s%s", len(principal), principal, key))
	return interceptor.WithGiven(ctx, delivery.ID("http:v1:"+hex.EncodeToString(sum[:])))
}
