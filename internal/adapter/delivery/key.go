package delivery

import (
	"context"
	"maps"
	"slices"
	"strconv"

	"github.com/fxweave/fxweave/message"
)

// TenantHeader is the message header that scopes a key, beside the principal.
const TenantHeader = "tenant"

// Key is the idempotency key of a request. An entry point passes it to interceptor.WithGiven,
// beside its ID. Whom it belongs to is settled for each call, since a login may come at any time.
type Key struct {
	Text string

	// ID is the KeyID for the principal that was known when the request was admitted.
	ID ID

	// Varies reports whether a message header may differ between a request and its retry.
	Varies func(header string) bool

	// Extra stands for what the handler can see besides its message and the message's headers.
	Extra string

	// Credential stands for the request's login. It counts only for a call that has no principal,
	// whose user may be known in a way that the inbox cannot see.
	Credential string

	Attempt *Attempt
}

// Claim numbers a call of a handler, and returns its claim. callID tells a new call from another
// try at the same one. The caller must tell the ticket how the call ended.
func (k Key) Claim(ctx context.Context, handler string, callID uint64, encoded []byte) (Claim, *Ticket) {
	headers := message.Headers(ctx)
	principal := headers[message.PrincipalHeader]
	var compared []string
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		if headers[name] != "" && name != message.PrincipalHeader && !k.Varies(name) {
			compared = append(compared, name, headers[name])
		}
	}
	content := Digest(string(encoded), k.Extra, Digest(compared...))
	if principal == "" && k.Credential != "" {
		content = Digest(content, k.Credential)
	}
	id, tenant := KeyID(principal, k.Text), ""
	if headers[TenantHeader] != "" {
		tenant = Digest(headers[TenantHeader])
	}
	ticket := k.Attempt.take(series{handler, id, tenant}, callID, content)
	return Claim{
		ID:       id,
		FormerID: k.ID,
		Tenant:   tenant,
		Call:     callDigest(content, ticket.repetition),
		Request:  k.Attempt.Fingerprint(),
		Place:    ticket.place,
		Nameless: principal == "" && len(compared) > 0,
	}, ticket
}

func callDigest(content string, repetition int) string {
	return Digest(content, strconv.Itoa(repetition))
}
