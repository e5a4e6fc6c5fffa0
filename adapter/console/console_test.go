package console_test

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave/adapter/console"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestConsoleCannotBeBuiltWithoutAuthorize(t *testing.T) {
	_, err := console.New(console.Config{Plan: bigPlan(t)})
	assert.ErrorContains(t, err, "Config.Authorize is nil")
	_, err = console.New(console.Config{Authorize: anyone})
	assert.ErrorContains(t, err, "Config.Plan is nil")
}

func TestDeniedRequestLearnsAndChangesNothing(t *testing.T) {
	for _, authorize := range []func(*http.Request) bool{
		func(*http.Request) bool { return false },
		func(*http.Request) bool { panic("no session") },
	} {
		s := newSite(t, authorize)
		s.kill(1)
		for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodDelete} {
			for _, query := range []string{"", "?handler=none", "?view=queue&letter=1&payload=1", "?discard=1"} {
				w := s.ask(method, query)
				assert.Equal(t, []any{http.StatusForbidden, "Forbidden\n"}, []any{w.Code, w.Body.String()})
			}
		}
		assert.Equal(t, []int64{1}, s.deadLetters())
	}
}

func TestOnlyAPostFromTheSameOriginChangesAnything(t *testing.T) {
	s := newSite(t, anyone)
	s.kill(2)
	s.mended.Store(true)
	s.ask(http.MethodGet, "?view=queue&discard=1")
	s.ask(http.MethodHead, "?view=queue&replay=1")
	assert.Equal(t, http.StatusMethodNotAllowed, s.ask(http.MethodDelete, "?discard=1").Code)
	for _, header := range [][]string{{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "https://other.example"}, {"Origin", "null"}} {
		assert.Equal(t, http.StatusForbidden, s.ask(http.MethodPost, "?discard=1", header...).Code, header)
	}
	for _, query := range []string{"", "?discard=x", "?discard=1&replay=2"} {
		assert.Equal(t, http.StatusBadRequest, s.ask(http.MethodPost, query).Code, query)
	}
	require.Equal(t, []int64{1, 2}, s.deadLetters())

	s.settle(func(context.Context) {
		for _, query := range []string{"?discard=1", "?replay=2"} {
			assert.Equal(t, http.StatusSeeOther, s.ask(http.MethodPost, query, "Sec-Fetch-Site", "same-origin").Code)
			assert.Equal(t, http.StatusNotFound, s.ask(http.MethodPost, query).Code)
		}
	})
	assert.Empty(t, s.deadLetters())
	assert.EqualValues(t, 1, s.charged.Load())
	assert.Contains(t, s.log.String(), `msg="console: a dead letter was discarded" id=1`)
}

func TestPayloadIsHiddenUnlessAskedFor(t *testing.T) {
	s := newSite(t, anyone)
	s.kill(1)
	for _, query := range []string{"?view=queue", "?view=queue&letter=1"} {
		page := s.ask(http.MethodGet, query).Body.String()
		assert.Contains(t, page, "declined")
		assert.NotContains(t, page, "secret-")
	}
	w := s.ask(http.MethodGet, "?view=queue&letter=1&payload=1")
	assert.Contains(t, w.Body.String(), "secret-card")
	assert.Contains(t, w.Body.String(), "secret-tenant")
	assert.Equal(t, "no-store", w.Header().Get("Cache-Control"))
}

func TestDeadLettersComeAPageAtATime(t *testing.T) {
	s := newSite(t, anyone)
	s.kill(53)
	first, second := s.ask(http.MethodGet, "?view=queue").Body.String(), s.ask(http.MethodGet, "?view=queue&after=50").Body.String()
	assert.Equal(t, []int{50, 3}, []int{strings.Count(first, ">Replay<"), strings.Count(second, ">Replay<")})
	assert.Contains(t, first, `rel="next" href="?view=queue&amp;after=50#`)
	assert.NotContains(t, second, `rel="next"`)
}

func TestWhatCannotBeShownSaysWhy(t *testing.T) {
	s := newSite(t, anyone)
	for query, status := range map[string]int{
		"?handler=none": 404, "?view=none": 404, "?view=queue&letter=9": 404, "?view=queue&letter=x": 400, "?view=queue&after=-1": 400,
	} {
		w := s.ask(http.MethodGet, query)
		assert.Equal(t, status, w.Code, query)
		assert.Contains(t, w.Body.String(), `role="alert"`, query)
	}

	_, err := s.db.ExecContext(t.Context(), `ALTER TABLE river_job RENAME TO gone`)
	require.NoError(t, err)
	w := s.ask(http.MethodGet, "?view=queue")
	assert.Equal(t, http.StatusServiceUnavailable, w.Code)
	assert.Contains(t, w.Body.String(), "no such table")
	assert.NotContains(t, w.Body.String(), "There are none")
	_, err = s.db.ExecContext(t.Context(), `ALTER TABLE gone RENAME TO river_job`)
	require.NoError(t, err)

	s.console, err = console.New(console.Config{Plan: bigPlan(t), Authorize: anyone})
	require.NoError(t, err)
	assert.Contains(t, s.ask(http.MethodGet, "?view=queue").Body.String(), "set Config.Queue")
	assert.Contains(t, s.ask(http.MethodPost, "?replay=1").Body.String(), "set Config.Queue")
}
