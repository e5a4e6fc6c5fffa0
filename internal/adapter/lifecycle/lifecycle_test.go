package lifecycle_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
)

var errBoom = errors.New("boom")

// enrol adds parts out of order. The step named failing fails.
func enrol(steps *[]string, failing string) (starts, stops []lifecycle.Func) {
	order := lifecycle.New()
	for _, p := range []struct {
		name  string
		phase lifecycle.Phase
	}{{"workers", lifecycle.Workers}, {"connections", lifecycle.Connections}, {"entry", lifecycle.EntryPoints}, {"relays", lifecycle.Relays}} {
		step := func(sign string) lifecycle.Func {
			return func(context.Context) error {
				*steps = append(*steps, sign+p.name)
				return map[string]error{failing: errBoom}[sign+p.name]
			}
		}
		start, stop := order.Add(p.phase, step("+"), step("-"))
		starts, stops = append(starts, start), append(stops, stop)
	}
	return starts, stops
}

func TestPartsStartInTheLastHookAndStopInTheFirst(t *testing.T) {
	var steps []string
	starts, stops := enrol(&steps, "-workers")
	for _, start := range starts {
		assert.Empty(t, steps)
		require.NoError(t, start(t.Context()))
	}
	assert.ErrorIs(t, stops[3](t.Context()), errBoom)
	require.NoError(t, stops[2](t.Context()))
	assert.Equal(t, []string{"+connections", "+relays", "+workers", "+entry", "-entry", "-workers", "-relays", "-connections"}, steps)
}

func TestFailedStartStopsWhatHadStarted(t *testing.T) {
	var steps []string
	starts, _ := enrol(&steps, "+workers")
	var err error
	for _, start := range starts {
		err = start(t.Context())
	}
	assert.ErrorIs(t, err, errBoom)
	assert.Equal(t, []string{"+connections", "+relays", "+workers", "-relays", "-connections"}, steps)
}
