package main

import (
	"encoding/base64"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/internal/testing/testbrowser"
)

func basic(userAndPassword string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(userAndPassword))
}

func TestConsoleTakesTheAdminToken(t *testing.T) {
	onEach(t, func(t *testing.T, d deployment) {
		s := d.start(t)
		ask := func(method, path, authorization string) (int, string) {
			r, err := http.NewRequestWithContext(t.Context(), method, s.url+path, nil)
			require.NoError(t, err)
			r.Header.Set("Authorization", authorization)
			response, err := http.DefaultClient.Do(r)
			require.NoError(t, err)
			defer response.Body.Close() //nolint:errcheck // it has been read
			body, err := io.ReadAll(response.Body)
			require.NoError(t, err)
			return response.StatusCode, response.Header.Get("WWW-Authenticate") + string(body)
		}
		for _, wrong := range []string{"", "Bearer", "Bearer wrong", basic("admin:wrong"), basic("admin:"), basic(token + ":")} {
			for _, method := range []string{http.MethodGet, http.MethodPost} {
				status, text := ask(method, "/console/?replay=1&token="+token, wrong)
				assert.Equal(t, http.StatusUnauthorized, status, wrong)
				assert.Equal(t, `Basic realm="shop"Unauthorized`+"\n", text)
			}
		}
		for _, right := range []string{"Bearer " + token, basic("anyone:" + token)} {
			for path, want := range map[string]string{"/console/": "orders.placeHandler", "/console/?view=queue": "every 1m0s"} {
				status, text := ask(http.MethodGet, path, right)
				assert.Equal(t, http.StatusOK, status)
				assert.Contains(t, text, want)
			}
		}
		added := s.call(http.MethodPost, "/products", `{"sku":"tea","stock":1}`, "Authorization", basic("admin:"+token))
		assert.Equal(t, http.StatusUnauthorized, added.Status, "what a browser sends by itself opens only the console")
	})
}

func TestConsoleInABrowser(t *testing.T) {
	s := onSQLite(t).start(t)
	b := testbrowser.Open(t, strings.Replace(s.url, "//", "//admin:"+token+"@", 1)+"/console/") // in place of the browser's dialog
	b.Go(s.url + "/console/")
	b.Emulate(1200, 720, "light")
	b.Screenshot(filepath.Join(t.ArtifactDir(), "console.png")) // the README's
	b.Follow(`#kinds a[href*="kind=command"]`)
	b.Follow(`[aria-label="without authorize"]`)
	assert.Contains(t, b.Texts("#matches td a"), "orders.placeHandler")
	assert.Contains(t, b.Texts("#matches .why"), "authorize: has tags.Public")
	assert.NotContains(t, b.Texts("#matches td a"), "catalog.stockHandler")

	b.Follow(`a[href="?handler=orders.placeHandler"]`)
	assert.Equal(t, []string{"catalog.reserveStockHandler command"}, b.Texts("#nests a"))
}
