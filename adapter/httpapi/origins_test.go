package httpapi_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/adapter/httpapi"
)

func TestTrustedOriginsAreWrittenAsTheHubsAre(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{TrustedOrigins: []string{"https://*.app.test", "https://Shop.test:443", "http://localhost:*"}})
	for origin, status := range map[string]int{"https://a.app.test": 204, "https://shop.test": 204, "http://localhost:5173": 204, "https://notapp.test": 403} {
		assert.Equal(t, status, send(failing(api, nil), "POST /", "", "Origin", origin, "Sec-Fetch-Site", "cross-site").Code, origin)
	}
	_, err := httpapi.New(httpapi.Config{TrustedOrigins: []string{"https://*"}})
	assert.ErrorContains(t, err, `Config.TrustedOrigins has "https://*"`)
}
