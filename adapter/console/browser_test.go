package console_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/internal/testing/testbrowser"
)

// visit opens the console under a stripped prefix. look checks the page that is open, and keeps a picture of it.
func (s *site) visit() (b *testbrowser.Browser, look func(name string)) {
	server := httptest.NewServer(http.StripPrefix("/ops", s.console))
	s.Cleanup(server.Close)
	b = testbrowser.Open(s, server.URL+"/ops/")
	return b, func(name string) {
		assert.Equal(s, []any{0.0, true}, b.Evaluate(`[document.querySelectorAll("img, b, script").length, document.title.endsWith("fxweave")]`), name)
		assert.Equal(s, true, b.Evaluate(`document.documentElement.scrollWidth <= innerWidth`), "%s is wider than the window", name)
		for _, url := range b.Requests {
			assert.True(s, strings.HasPrefix(url, server.URL+"/ops/") || url == "data:,", url)
		}
		b.Screenshot(filepath.Join(s.ArtifactDir(), name+".png"))
	}
}

func TestTableFindsTheCommandsWithNoAuthorization(t *testing.T) {
	b, look := newSite(t, anyone).visit()
	assert.Len(t, b.Texts("#matches td a"), 200)
	look("all")

	b.Follow(`#kinds a[href*="kind=command"]`)
	b.Follow(`[aria-label="without authorize"]`)
	assert.Equal(t, []string{"20 of 200 handlers"}, b.Texts("h1"))
	assert.Contains(t, b.Texts("#matches td a"), markup)
	assert.Equal(t, []string{"orders.Handler002", "orders.Handler004"}, b.Texts("#partial td a"), "they are also called nested")
	look("unauthorized")

	b.Follow(`#packages a[href*="url"]`)
	assert.Len(t, b.Texts("#matches td a"), 5)
	b.Type("[name=q]", "HANDLER19")
	b.Follow(".search button")
	assert.Equal(t, []string{"orders.Handler190"}, b.Texts("#matches td a"))

	b.Type("[name=q]", markup)
	b.Follow(".search button")
	assert.Equal(t, []string{"Nothing matches."}, b.Texts("#matches"))
	look("nothing")
}

func TestHandlerPageShowsChainsReasonsSourceAndNesting(t *testing.T) {
	b, look := newSite(t, anyone).visit()
	b.Follow(`a[href="?handler=orders.Handler002"]`)
	assert.Equal(t, []string{"logging", "authorize", "transaction"}, b.Texts("#chains td:nth-child(1)"))
	assert.Equal(t, []string{"logging", "–", "–"}, b.Texts("#chains td:nth-child(2)"))
	assert.Equal(t, []string{"odd " + markup, "why " + markup}, b.Texts("#skipped td"))
	assert.Contains(t, b.Texts("dl")[0], "orders/orders.go:3")
	look("nested")

	b.Follow("#callers a")
	assert.Equal(t, []string{markup}, b.Texts("h1"))
	assert.Len(t, b.Texts("#nests a"), 4)
	look("caller")
	b.Emulate(390, 800, "dark")
	look("phone")
}

func TestDeadLettersAreReadReplayedAndDiscarded(t *testing.T) {
	s := newSite(t, anyone)
	s.kill(3)
	b, look := s.visit()
	b.Follow(`nav a[href="?view=queue"]`)
	assert.Equal(t, []string{"default", "0", "0", "1", "3", "–"}, b.Texts("#backlog tbody tr:first-child td"))
	assert.Equal(t, []string{fmt.Sprint(time.Now().UTC().Year()+1, "-01-01 00:00:00 UTC")}, b.Texts("#schedules time"))
	assert.Contains(t, b.Texts("#letters code")[0], "declined: "+markup)
	look("queue")

	b.Follow(`a[href="?view=queue&letter=1"]`)
	b.Follow("#payloads a")
	assert.Contains(t, b.Texts("#payloads pre")[0], "secret-card")
	look("letter")

	b.Click(`[popovertarget="discard-1"]`)
	assert.Len(t, s.deadLetters(), 3, "it asks first")
	look("discard")
	b.Follow("#discard-1 .danger")
	assert.Equal(t, []string{"Dead letter 1 was discarded."}, b.Texts("[role=status]"))

	s.mended.Store(true)
	s.settle(func(context.Context) { b.Follow(`[action$="replay=2"] button`) })
	assert.Equal(t, []int64{3}, s.deadLetters())
	assert.EqualValues(t, 1, s.charged.Load())
}
