package delivery_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"pgregory.net/rapid"

	"github.com/fxweave/fxweave/internal/adapter/delivery"
)

func TestClaimComesThroughAQueueWhole(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		principal := rapid.SampledFrom([]string{"", "ann"})
		want := delivery.Claim{
			ID: delivery.KeyID(principal.Draw(t, "principal"), "k"), FormerID: delivery.KeyID(principal.Draw(t, "former"), "k"),
			Call: delivery.Digest(rapid.String().Draw(t, "call")), Request: rapid.SampledFrom([]string{"", delivery.Digest()}).Draw(t, "request"),
			Place: rapid.IntMin(0).Draw(t, "place"), Nameless: rapid.Bool().Draw(t, "nameless"),
			Tenant: rapid.SampledFrom([]string{"", delivery.Digest()}).Draw(t, "tenant"), Admitted: true,
		}
		got, ok := delivery.DecodeClaim(want.Encode())
		assert.True(t, ok)
		assert.Equal(t, want, got)
	})
}

// Queued messages hold this form.
func TestClaimOfVersion2IsRead(t *testing.T) {
	const stored = "http:v2:aa:bb:cc:dd:3:true:ee"
	got, ok := delivery.DecodeClaim(stored)
	assert.True(t, ok)
	assert.Equal(t, delivery.Claim{ID: "http:v1:aa", FormerID: "http:v1:bb", Call: "cc", Request: "dd", Place: 3, Nameless: true, Tenant: "ee", Admitted: true}, got)

	for _, other := range []string{"", "http:v1:aa", "http:v2:", stored + ":", strings.Replace(stored, "3", "x", 1), strings.Replace(stored, "cc", "\x00", 1)} {
		_, ok := delivery.DecodeClaim(delivery.ID(other))
		assert.False(t, ok, other)
	}
}
