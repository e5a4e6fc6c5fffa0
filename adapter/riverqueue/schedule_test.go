package riverqueue_test

import (
	"context"
	"slices"
	"strconv"
	"testing"
	"time"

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

func TestEveryTicksAtItsMultiples(t *testing.T) {
	for after, want := range map[int64]int64{-150: -100, -100: 0, -1: 0, 0: 100, 199: 200} {
		got, err := riverqueue.Schedule{Every: 100 * time.Millisecond}.Next(time.UnixMilli(after).Add(time.Microsecond))
		require.NoError(t, err)
		assert.Equal(t, want, got.UnixMilli(), "after %d", after)
	}
}

func TestBadTimingIsRefused(t *testing.T) {
	for want, s := range map[string]riverqueue.Schedule{
		"either Cron or Every: set one": {},
		"it needs either Cron or Every": {Cron: "@daily", Every: time.Hour},
		"Every is 5ns":                  {Every: 5},
		"an interval has no time zone":  {Every: time.Hour, Location: time.UTC},
		"use the fields Every and":      {Cron: "@every 5m"},
		"Location for that":             {Cron: "TZ=UTC"},
		"expected exactly 5 fields":     {Cron: "0 0 6 * * *"},
		"which never has a tick":        {Cron: "0 0 30 2 *"},
		"never has a tick: correct":     {Cron: "0 , * * *"},
	} {
		_, err := s.Next(time.Now())
		assert.ErrorContains(t, err, want)
	}
}
