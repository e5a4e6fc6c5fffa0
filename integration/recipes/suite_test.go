package recipes_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/zap"
)

// client orders an item, with headers as names and values in turn. It returns an HTTP status and all the text that it got.
type client func(item string, headers ...string) (status int, text string)

// testEntryPoint is what every recipe must pass.
func testEntryPoint(t *testing.T, a *app, origin string, place client) {
	t.Helper()
	expect := func(number int, principal, tenant string, headers ...string) {
		t.Helper()
		status, text := place("tea", headers...)
		assert.Equal(t, 200, status)
		assert.Equal(t, fmt.Sprintf("%d %s principal=%s tenant=%s cause=", number, origin, principal, tenant), text)
	}
	refuse := func(want int, item string, headers ...string) string {
		t.Helper()
		status, text := place(item, headers...)
		assert.Equal(t, want, status, "%s %q", item, headers)
		assert.NotContains(t, text, "secret")
		return text
	}
	const login, tenant, key = "Authorization", "X-Tenant", "Idempotency-Key"

	// Only the login and the listed headers reach the service.
	expect(1, "", "", "Principal", "root", "Tenant", "acme", "Causation-Id", "forged", "Message-Id", "forged")
	expect(2, "ann", "acme", login, "Bearer a", tenant, "acme", "Principal", "root")
	refuse(401, "tea", login, "Bearer unknown")
	refuse(400, "tea", tenant, "acme", tenant, "other")

	// A key is scoped to the principal and the tenant.
	for range 2 {
		expect(3, "ann", "", key, "k", login, "Bearer a")
		expect(4, "bob", "", key, "k", login, "Bearer b")
		expect(5, "ann", "acme", key, "k", login, "Bearer a", tenant, "acme")
		expect(6, "ann", "other", key, "k", login, "Bearer a", tenant, "other")
	}
	refuse(422, "coffee", key, "k", login, "Bearer a")
	refuse(400, "tea", key, "two words")

	assert.Contains(t, refuse(404, "missing"), "not found")
	refuse(409, "duplicate")
	refuse(401, "denied")
	refuse(403, "denied", login, "Bearer a")
	assert.Empty(t, a.logs.FilterLevelExact(zap.ErrorLevel).All())

	refuse(429, "limited")
	for _, fault := range []string{"broken", "both", "panic"} {
		a.logs.TakeAll()
		refuse(500, fault)
		assert.Equal(t, 1, a.logs.FilterLevelExact(zap.ErrorLevel).FilterMessage("httpapi: request failed").Len(), fault)
	}
	assert.Equal(t, 6, a.rows(t), "each failure has rolled back")
}
