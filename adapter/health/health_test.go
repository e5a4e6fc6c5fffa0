package health_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/internal/testing/testlog"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func ask(h http.Handler) string {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequestWithContext(context.Background(), http.MethodGet, "/", nil))
	return fmt.Sprint(w.Code, " ", strings.TrimSpace(w.Body.String()))
}

func started(t *testing.T, config health.Config) (*health.Probes, *testlog.Log) {
	log := new(testlog.Log)
	config.Logger = log.Logger()
	p, err := health.New(config)
	require.NoError(t, err)
	require.NoError(t, p.Start(t.Context()))
	return p, log
}

func pass(context.Context) error { return nil }
func fail(context.Context) error { return errors.New("password=secret was refused") }

func TestWhatAFailureMeans(t *testing.T) {
	optional := health.Check{Name: "o", Run: fail, Optional: true}
	for _, c := range []struct {
		checks      []health.Check
		ready, live string
	}{
		{nil, `200 {"status":"ok"}`, `200 {"status":"ok"}`},
		{[]health.Check{{Name: "a", Run: pass, Live: true}, optional}, `200 {"status":"degraded","checks":{"a":"ok","o":"failing"}}`, `200 {"status":"ok","checks":{"a":"ok"}}`},
		{[]health.Check{{Name: "a", Run: fail}, optional}, `503 {"status":"failing","checks":{"a":"failing","o":"failing"}}`, `200 {"status":"ok"}`},
		{[]health.Check{optional, {Name: "a", Run: fail, Live: true}}, `503 {"status":"failing","checks":{"a":"failing","o":"failing"}}`, `503 {"status":"failing","checks":{"a":"failing"}}`},
	} {
		p, _ := started(t, health.Config{Checks: c.checks})
		assert.Equal(t, c.ready, ask(p.Ready()))
		assert.Equal(t, c.live, ask(p.Live()))
	}
}

func TestAFailureAndItsEndAreLoggedOnce(t *testing.T) {
	run := fail
	p, log := started(t, health.Config{Checks: []health.Check{{Name: "db", Run: func(ctx context.Context) error { return run(ctx) }}}})
	for _, run = range []func(context.Context) error{pass, fail, fail, pass, pass} {
		assert.NotContains(t, ask(p.Ready()), "secret")
	}
	require.Len(t, log.Lines(), 2)
	assert.Regexp(t, "WARN .*check=db .*password=secret", log.Lines()[0])
	assert.Regexp(t, "INFO .*passes again", log.Lines()[1])
}

func TestACheckThatDoesNotReturnNormallyFails(t *testing.T) {
	for name, run := range map[string]func(context.Context) error{
		"panic":  func(context.Context) error { panic("boom") },
		"goexit": func(context.Context) error { runtime.Goexit(); return nil },
	} {
		p, _ := started(t, health.Config{Checks: []health.Check{{Name: name, Run: run}}})
		assert.Contains(t, ask(p.Ready()), "503", name)
	}
}

func TestAHungCheckTimesOutAndIsNotPiledUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls atomic.Int32
		release := make(chan struct{})
		hang := func(context.Context) error { calls.Add(1); <-release; return nil }
		p, log := started(t, health.Config{Checks: []health.Check{{Name: "a", Run: hang}, {Name: "b", Run: hang}}})
		began := time.Now()
		for range 2 {
			var probes sync.WaitGroup
			for range 10 {
				probes.Go(func() { assert.Contains(t, ask(p.Ready()), "503") })
			}
			probes.Wait()
		}
		assert.Equal(t, 800*time.Millisecond, time.Since(began))
		assert.EqualValues(t, 2, calls.Load())
		assert.Contains(t, log.String(), "no answer within 800ms")

		close(release)
		synctest.Wait()
		assert.Contains(t, ask(p.Ready()), "200")
	})
}

func TestStopTurnsUnreadyAtOnceAndLingers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slow := func(context.Context) error { time.Sleep(time.Millisecond); return nil }
		for timeout, want := range map[time.Duration]time.Duration{time.Minute: 5 * time.Second, 4 * time.Second: 2 * time.Second} {
			p, _ := started(t, health.Config{Linger: 5 * time.Second, Checks: []health.Check{{Name: "a", Run: slow}}})
			var probes sync.WaitGroup
			probes.Go(func() { assert.Equal(t, `503 {"status":"stopping"}`, ask(p.Ready()), "it began before the stop") })
			synctest.Wait()

			ctx, cancel := context.WithTimeout(t.Context(), timeout)
			began := time.Now()
			require.NoError(t, p.Stop(ctx))
			cancel()
			probes.Wait()
			assert.Equal(t, want, time.Since(began))
			assert.Equal(t, `200 {"status":"stopping"}`, ask(p.Live()))
		}
	})
}

func TestBadConfigIsRefused(t *testing.T) {
	for want, config := range map[string]health.Config{
		"negative":               {Timeout: -1},
		"has no Name":            {Checks: []health.Check{{Run: pass}}},
		`"a" has no Run`:         {Checks: []health.Check{{Name: "a"}}},
		"both Optional and Live": {Checks: []health.Check{{Name: "a", Run: pass, Optional: true, Live: true}}},
		"two checks are named":   {Checks: []health.Check{{Name: "a", Run: pass}, {Name: "a", Run: pass}}},
	} {
		_, err := health.New(config)
		assert.ErrorContains(t, err, want)
	}
}
