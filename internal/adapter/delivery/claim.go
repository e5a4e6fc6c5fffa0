package delivery

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
)

// Claim is what the inbox needs to know of one call of a request that has a [Key]. All of it is
// stored, so a change to how it is derived would have old requests refused or handled again.
type Claim struct {
	// ID stands for the key and the principal of the call.
	ID ID

	// FormerID is what version 1 stored for the request. It stands for the principal that was known
	// when the request was admitted, and so differs from ID if the login came later.
	FormerID ID

	// Tenant is a digest of the call's tenant, or "" if it has none.
	Tenant string

	// Call is a digest of the message, of its headers, and of how many equal calls came before it.
	Call string

	// Request is a digest of the whole request, or "" if that is not known.
	Request string

	// Place counts the request's other calls of this handler that have succeeded or are running.
	Place int

	// Nameless is set if the call has headers, such as a tenant, but no principal. Version 1
	// stored nothing that tells one such caller from another.
	Nameless bool

	// Admitted is set by DecodeClaim: the call was checked against the key's others when it was queued.
	Admitted bool
}

// KeyID returns the ID for a key and a principal. The length keeps one principal's keys from
// another's, and the prefix keeps all from a queue's ids.
func KeyID(principal, key string) ID {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d:%s%s", len(principal), principal, key))
	return ID(keyPrefix + hex.EncodeToString(sum[:]))
}

// Digest returns 128 bits, in hex, that stand for a list of texts.
func Digest(parts ...string) string {
	h := sha256.New()
	for _, part := range parts {
		_, _ = fmt.Fprintf(h, "%d:%s", len(part), part) // a hash takes all that it is given
	}
	return hex.EncodeToString(h.Sum(nil)[:16])
}

const (
	keyPrefix   = "http:v1:"
	claimPrefix = "http:v2:"
)

// Encode returns c as the id of a queued message, which is how it reaches the worker's inbox.
func (c Claim) Encode() ID {
	former := ""
	if c.FormerID != c.ID {
		former = strings.TrimPrefix(string(c.FormerID), keyPrefix)
	}
	return ID(fmt.Sprintf("%s%s:%s:%s:%s:%d:%t:%s", claimPrefix,
		strings.TrimPrefix(string(c.ID), keyPrefix), former, c.Call, c.Request, c.Place, c.Nameless, c.Tenant))
}

// DecodeClaim undoes [Claim.Encode]. It reports false for any other id.
func DecodeClaim(id ID) (c Claim, ok bool) {
	rest, ok := strings.CutPrefix(string(id), claimPrefix)
	if !ok || strings.Trim(rest, "0123456789abcdefghijklmnopqrstuvwxyz:") != "" || strings.Count(rest, ":") != 6 {
		return Claim{}, false
	}
	parts := strings.Split(rest, ":")
	c = Claim{ID: ID(keyPrefix + parts[0]), FormerID: ID(keyPrefix + parts[1]), Call: parts[2], Request: parts[3], Tenant: parts[6], Admitted: true}
	if parts[1] == "" {
		c.FormerID = c.ID
	}
	_, err := fmt.Sscan(parts[4]+" "+parts[5], &c.Place, &c.Nameless)
	return c, err == nil
}
