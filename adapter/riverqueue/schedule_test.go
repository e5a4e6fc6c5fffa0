package riverqueue_test

import (
	"context"
	"slices"
	"strconv"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/message"
)

func startSchedules(s *site, runs *journal, schedules ...riverqueue.Schedule) *process {
	p := s.process()
	return p.start(riverqueue.Schedules(schedules...), provide(handle(func(ctx context.Context, c Ship) error {
		tick, ok := riverqueue.Tick(ctx)
		assert.True(s, ok)
		assert.Equal(s, message.Scheduler, message.OriginOf(ctx))
		runs.add(c.Order, tick.UnixMilli())
		return nil
	})))
}

func TestEachTickRunsOnceAcrossProcesses(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		var runs journal
		schedule := riverqueue.Schedule{Name: "often", Every: 100 * time.Millisecond, Message: Ship{"at"}}
		first := startSchedules(s, &runs, schedule)
		startSchedules(s, &runs, schedule)
		startSchedules(s, &runs, schedule)
		runs.await(s, len(runs.all())+6)
		first.stop() // River's leader
		all := runs.await(s, len(runs.all())+3)

		slices.Sort(all)
		assert.Equal(t, all, slices.Compact(slices.Clone(all)))
		for _, run := range all {
			assert.Regexp(t, `^at \d+00$`, run)
		}
	})
}

func TestTicksMissedDuringDowntimeAreSkippedOrRunOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		const decade = 10 * 365 * 24 * time.Hour
		var runs journal
		schedules := []riverqueue.Schedule{
			{Name: "skip", Cron: "@yearly", Message: Ship{"skip"}},
			{Name: "cron", Cron: "@yearly", Message: Ship{"cron"}, CatchUp: true},
			{Name: "interval", Every: decade, Message: Ship{"interval"}, CatchUp: true},
		}
		p := startSchedules(s, &runs, schedules...)
		s.eventually("the schedules have rows", func() bool { return len(s.column(`SELECT name FROM fxweave_schedule`)) == 3 })
		p.stop()
		require.Empty(t, s.column(`SELECT id FROM river_job`), "a new schedule has missed nothing")

		s.exec(`UPDATE fxweave_schedule SET last_tick = 0`)
		startSchedules(s, &runs, schedules...)
		startSchedules(s, &runs, schedules...)
		runs.await(s, 2)
		s.settle()
		now := time.Now().UTC()
		assert.ElementsMatch(t, []string{
			"cron " + strconv.FormatInt(time.Date(now.Year(), 1, 1, 0, 0, 0, 0, time.UTC).UnixMilli(), 10),
			"interval " + strconv.FormatInt(now.UnixMilli()-now.UnixMilli()%decade.Milliseconds(), 10),
		}, runs.all())
	})
}

func TestCronIsReadInItsTimeZone(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	require.NoError(t, err)
	for name, c := range map[string]struct {
		location *time.Location
		ticks    []string
	}{
		"UTC by default":  {nil, []string{"2026-03-28T02:30:00Z", "2026-03-29T02:30:00Z"}},
		"a time left out": {berlin, []string{"2026-03-28T01:30:00Z", "2026-03-30T00:30:00Z"}},
		"a time repeated": {berlin, []string{"2026-10-24T00:30:00Z", "2026-10-25T00:30:00Z", "2026-10-25T01:30:00Z", "2026-10-26T01:30:00Z"}},
	} {
		at, err := time.Parse(time.RFC3339, c.ticks[0])
		require.NoError(t, err)
		for _, want := range c.ticks[1:] {
			at, err = riverqueue.Schedule{Cron: "30 2 * * *", Location: c.location}.Next(at.In(time.FixedZone("the machine's", -7*3600)))
			require.NoError(t, err)
			assert.Equal(t, want, at.UTC().Format(time.RFC3339), name)
		}
	}
}

func TestBadTimingIsRefused(t *testing.T) {
	for want, s := range map[string]riverqueue.Schedule{
		"either Cron or Every: set one":  {},
		"it needs either Cron or Every":  {Cron: "@daily", Every: time.Hour},
		"Every is 5ns":                   {Every: 5},
		"an interval has no time zone":   {Every: time.Hour, Location: time.UTC},
		"use the fields Every and":       {Cron: "@every 5m"},
		"Location for that":              {Cron: "TZ=UTC"},
		"expected exactly 5 fields":      {Cron: "0 0 6 * * *"},
		"no tick in the next five years": {Cron: "0 0 30 2 *"},
	} {
		_, err := s.Next(time.Now())
		assert.ErrorContains(t, err, want)
	}
}
