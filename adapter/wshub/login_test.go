package wshub_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/interceptor/authorize"
)

func TestDenialIs401ForAClientThatCouldHaveLoggedIn(t *testing.T) {
	p := start(t, wshub.Config{}, func(context.Context, string) (any, error) { return nil, authorize.ErrDenied })
	assert.Equal(t, http.StatusForbidden, p.dial("").call("get", "").Problem.Status)

	api, err := httpapi.New(httpapi.Config{Authenticate: func(r *http.Request) (string, error) { return r.URL.Query().Get("user"), nil }})
	require.NoError(t, err)
	p.serve(api.Middleware(p.hub))
	assert.Equal(t, http.StatusUnauthorized, p.dial("").call("get", "").Problem.Status)
	assert.Equal(t, http.StatusForbidden, p.dial("ann").call("get", "").Problem.Status)
}
