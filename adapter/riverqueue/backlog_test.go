package riverqueue_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	sdk "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/riverqueue"
)

func (p *process) backlog(queue string) riverqueue.Backlog {
	all, err := p.Backlog(p.Context())
	require.NoError(p, err)
	for _, b := range all {
		if b.Queue == queue {
			return b
		}
	}
	require.Fail(p, "no such queue", "%s in %v", queue, all)
	return riverqueue.Backlog{}
}

// fill adds n jobs that have waited for an hour. Every fourth is in the queue "mail".
func (s *site) fill(n int) {
	hourAgo := `now() - interval '1 hour'`
	if s.driver == "sqlite" {
		hourAgo = `datetime('now', '-1 hour')`
	}
	s.exec(fmt.Sprintf(`WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < %d)
		INSERT INTO river_job (kind, queue, max_attempts, priority, scheduled_at, args)
		SELECT 'fxweave_message', CASE WHEN n %% 4 = 0 THEN 'mail' ELSE 'default' END, 10, 2, %s, '{"v":1,"id":"m","name":"order.ship"}' FROM numbers`, n, hourAgo))
}

// idle returns a process whose handler gets no workers.
func (s *site) idle(opts ...fx.Option) *process {
	p := s.process()
	p.config.Queues = map[string]int{"default": 0}
	return p.start(provide(command[Ship]{}), fx.Options(opts...))
}

func TestBacklogCountsEachState(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		proceed := make(chan struct{})
		defer close(proceed)
		p, down := s.process(), &fakeBroker{answer: func(string) error { return broker.ErrUnavailable }}
		p.config.Brokers, p.config.Workers, p.config.Attempts = down.only(), 1, 1
		p.start(provide(untransacted{command: handle(func(_ context.Context, c Shipped) error {
			if c.Order != "dead" {
				<-proceed
			}
			return errBoom
		})}))
		assert.Equal(t, riverqueue.Backlog{Queue: "default"}, p.backlog("default"))

		p.enqueue(Shipped{"dead"})
		p.awaitDeadLetters(1)
		p.enqueue(Shipped{"running"}, Shipped{"waiting"}, Shipped{"waiting"})
		require.NoError(t, p.EnqueueAfter(t.Context(), time.Hour, Shipped{"delayed"}))
		require.NoError(t, p.Publish(t.Context(), Ship{"a"}))
		s.exec(`INSERT INTO river_job (kind, queue, max_attempts, args) VALUES ('not_ours', 'theirs', 1, '{}')`)
		s.eventually("one is running", func() bool { return p.backlog("default").Running == 1 })

		b := p.backlog("default")
		assert.Equal(t, riverqueue.Backlog{Queue: "default", Waiting: 2, Running: 1, Delayed: 1, DeadLetters: 1, Oldest: b.Oldest}, b)
		s.eventually("the outbox shows its message", func() bool {
			b := p.backlog("fxweave-outbox")
			return b.Outbox && b.Waiting+b.Running+b.Delayed == 1 && b.Oldest > 0
		})
		all, err := p.Backlog(t.Context())
		require.NoError(t, err)
		assert.NotContains(t, fmt.Sprint(all), "theirs")
	})
}

func TestAgeCountsFromWhenAMessageWasFirstDue(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.idle()
		require.NoError(t, p.EnqueueAfter(t.Context(), time.Hour, Ship{"delayed"}))
		assert.Zero(t, p.backlog("default").Oldest)

		s.fill(1)
		assert.InDelta(t, 60, p.backlog("default").Oldest.Minutes(), 10)

		s.exec(`UPDATE river_job SET state = 'retryable', created_at = scheduled_at, attempted_at = scheduled_at,
			scheduled_at = '2999-01-01 00:00:00.000' WHERE state = 'available'`) // as after a failed attempt
		assert.InDelta(t, 60, p.backlog("default").Oldest.Minutes(), 10)
	})
}

func TestLargeBacklogIsEstimated(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.idle()
		s.fill(16_000)
		large, small := p.backlog("default"), p.backlog("mail")
		assert.True(t, large.Estimated)
		assert.InEpsilon(t, 12_000, large.Waiting, 0.1)
		assert.False(t, small.Estimated)
		assert.EqualValues(t, 4_000, small.Waiting)
	})
}

func TestEstimateHoldsForAnyOrderOfDelaysAndBehindAnOldJob(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	p := s.idle()
	s.fill(1)
	s.exec(`SELECT setval('river_job_id_seq', 1e6::int)`)
	s.fill(40_000)
	s.exec(`UPDATE river_job SET state = 'scheduled', scheduled_at = now() + interval '30 days' - id * interval '1 second'`)
	assert.InEpsilon(t, 30_000, p.backlog("default").Delayed, 0.1)
}

func TestBacklogIsReportedAsMetrics(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		reader := sdk.NewManualReader()
		p := s.idle(fx.Provide(func() metric.MeterProvider { return sdk.NewMeterProvider(sdk.WithReader(reader)) }))
		s.fill(4)
		collect := func() map[string]float64 {
			var all metricdata.ResourceMetrics
			require.NoError(t, reader.Collect(t.Context(), &all))
			values := map[string]float64{}
			for _, scope := range all.ScopeMetrics {
				for _, m := range scope.Metrics {
					readGauge[int64](m, values)
					readGauge[float64](m, values)
				}
			}
			return values
		}
		const ofDefault = " fxweave.queue=default,fxweave.queue.outbox=false"
		values := collect()
		assert.Subset(t, values, map[string]float64{
			"fxweave.queue.depth" + ofDefault + ",fxweave.queue.state=waiting":                     3,
			"fxweave.queue.depth" + ofDefault + ",fxweave.queue.state=running":                     0,
			"fxweave.queue.dead_letters" + ofDefault:                                               0,
			"fxweave.queue.dead_letters fxweave.queue=fxweave-broadcast,fxweave.queue.outbox=true": 0,
		})
		assert.InDelta(t, 3600, values["fxweave.queue.oldest.age"+ofDefault], 600)

		p.stop()
		assert.Empty(t, collect())
	})
}

func readGauge[N int64 | float64](m metricdata.Metrics, into map[string]float64) {
	gauge, _ := m.Data.(metricdata.Gauge[N])
	for _, point := range gauge.DataPoints {
		into[m.Name+" "+point.Attributes.Encoded(attribute.DefaultEncoder())] = float64(point.Value)
	}
}

// BenchmarkBacklog reads a backlog of a million, at once after the burst and then with fresh statistics.
func BenchmarkBacklog(b *testing.B) {
	for _, driver := range []string{"pgx", "sqlite"} {
		b.Run(driver, func(b *testing.B) {
			s := newSite(b, driver)
			p := s.idle()
			s.fill(1_000_000)
			for _, name := range []string{"burst", "analysed"} {
				b.Run(name, func(b *testing.B) {
					var read riverqueue.Backlog
					for b.Loop() {
						read = p.backlog("default")
					}
					b.ReportMetric(float64(read.Waiting), "of-750000")
				})
				s.exec(`ANALYZE river_job`)
			}
		})
	}
}
