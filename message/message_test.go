package message_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/nested"
)

func TestHeadersCannotBeChanged(t *testing.T) {
	given := map[string]string{"a": "1", "empty": ""}
	parent := message.WithHeaders(t.Context(), given)
	child := message.WithHeader(message.WithHeader(nested.Detach(parent), "a", "2"), "b", "3")
	given["a"], message.Headers(parent)["a"] = "changed", "changed"

	assert.Equal(t, map[string]string{"a": "1", "empty": ""}, message.Headers(parent))
	assert.Equal(t, map[string]string{"a": "2", "b": "3", "empty": ""}, message.Headers(child))
	_, set := message.Header(child, "empty")
	assert.True(t, set)
	_, set = message.Header(parent, "b")
	assert.False(t, set)
	assert.NotContains(t, fmt.Sprint(message.WithHeader(parent, "token", "secret")), "secret")
}

func Example() {
	ctx := message.WithOrigin(context.Background(), message.HTTP)
	ctx = message.WithHeader(ctx, "tenant", "acme")

	tenant, _ := message.Header(ctx, "tenant")
	fmt.Println(tenant, message.OriginOf(ctx), message.OriginOf(context.Background()))
	// Output: acme http direct
}
