package httpapi_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/message"
)

// integration/recipes tests it under a gRPC server, with an inbox.
func TestServeRPC(t *testing.T) {
	api, log := newAPI(t, httpapi.Config{Authenticate: byUserHeader})
	var seen []string
	note := func(ctx context.Context) error {
		seen = append(seen, message.OriginOf(ctx).String(), message.Principal(ctx))
		return nil
	}
	assert.Nil(t, api.ServeRPC(request("POST /shop/Place", "", "User", "ann"), note))
	assert.Equal(t, http.StatusBadRequest, api.ServeRPC(request("POST /shop/Place", "", "Idempotency-Key", "a b"), note).Status)
	assert.Equal(t, []string{"rpc", "ann"}, seen)

	problem := api.ServeRPC(request("POST /shop/Place", ""), func(context.Context) error { panic("secret") })
	assert.EqualError(t, problem, "500 Internal Server Error")
	assert.Regexp(t, `level=ERROR .* path=/shop/Place error="panic: secret"`, log.String())
}
