package origin_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/internal/adapter/origin"
	"github.com/fxweave/fxweave/internal/testing/testlog"
)

func TestMatching(t *testing.T) {
	for entry, headers := range map[string]map[string]bool{
		"HTTPS://App.Test":     {"https://app.test": true, "https://APP.test": true, "http://app.test": false, "https://app.test:8443": false, "null": false, "": false},
		"https://app.test:443": {"https://app.test": true, "https://app.test:443": true},
		"http://app.test:443":  {"http://app.test": false, "http://app.test:443": true},
		"https://app.test.":    {"https://app.test.": true, "https://app.test": false},
		"https://*.app.test": {
			"https://a.app.test": true, "https://a.b.app.test": true, "https://app.test": false, "https://notapp.test": false,
			"https://a.app.test.other.test": false, "https://a.app.test:1": false, "https://other.test/.app.test": false, "https://*.app.test": false,
		},
		"http://localhost:*":       {"http://localhost:5173": true, "http://localhost": true, "http://localhost.test:1": false},
		"http://[0:0::1]:03000":    {"http://[::1]:3000": true, "http://[::2]:3000": false},
		"chrome-extension://a_b-c": {"chrome-extension://a_b-c": true},
	} {
		log := new(testlog.Log)
		list, err := origin.Parse("Origins", []string{entry}, log.Logger())
		require.NoError(t, err)
		assert.Empty(t, log.String())
		for header, want := range headers {
			assert.Equal(t, want, list.Has(header), "%s against %s", header, entry)
		}
	}
}

func TestEntryThatCannotMatchIsRefusedWithTheFix(t *testing.T) {
	for fix, entries := range map[string][]string{
		"scheme://host[:port]": {"", "*", "null", "app.test", "https://app.test/", "https://app.test?", "https://app.test#", "https://ann@app.test", "https://app.test:", " https://app.test"},
		"a star stands for":    {"https://*", "https://*.test", "https://*.test.", "https://*app.test", "https://a.*.test", "https://*.*.app.test"},
		"a star before":        {"https://.app.test"},
		"Punycode":             {"https://bücher.test"},
		"up to 65535":          {"https://app.test:65536"},
		"IPv6":                 {"http://[1.2.3.4]", "http://[:]"},
	} {
		for _, entry := range entries {
			_, err := origin.Parse("Origins", []string{entry}, nil)
			assert.ErrorContains(t, err, fix, entry)
		}
	}
}

func TestWebSocketSchemeIsWarnedOfAndStillMatches(t *testing.T) {
	log := new(testlog.Log)
	list, err := origin.Parse("Origins", []string{"wss://app.test"}, log.Logger())
	require.NoError(t, err)
	assert.True(t, list.Has("wss://app.test"))
	assert.Contains(t, log.String(), "with http or https")
}
