package riverqueue

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
)

// metricsDeadline leaves a collection time for the application's other metrics.
const metricsDeadline = 5 * time.Second

// reportBacklog has each collection of metrics read the backlog, until the relays stop.
func (q *Queue) reportBacklog() error {
	if q.config.MeterProvider == nil {
		return nil
	}
	meter := q.config.MeterProvider.Meter(scope)
	depth, errDepth := meter.Int64ObservableGauge("fxweave.queue.depth", metric.WithUnit("{message}"),
		metric.WithDescription("Messages that are waiting, running or delayed."))
	age, errAge := meter.Float64ObservableGauge("fxweave.queue.oldest.age", metric.WithUnit("s"),
		metric.WithDescription("Time since the oldest unfinished message was first due."))
	dead, errDead := meter.Int64ObservableGauge("fxweave.queue.dead_letters", metric.WithUnit("{message}"),
		metric.WithDescription("Messages that have been given up on."))
	if err := errors.Join(errDepth, errAge, errDead); err != nil {
		return fmt.Errorf("riverqueue: making the metrics: %w", err)
	}

	pool := q.bookkeeping.pool() // the application's is at its busiest when there is a backlog
	registration, err := meter.RegisterCallback(func(ctx context.Context, o metric.Observer) error {
		ctx, cancel := context.WithTimeout(ctx, metricsDeadline)
		defer cancel()
		all, err := q.backlog(ctx, pool)
		if err != nil { // to return it would make the SDK drop all the metrics of this collection
			q.config.Logger.WarnContext(ctx, "riverqueue: the metrics lack the backlog", "error", err)
		}
		for _, b := range all {
			queue := metric.WithAttributes(attribute.String("fxweave.queue", b.Queue), attribute.Bool("fxweave.queue.outbox", b.Outbox))
			for state, count := range map[string]int64{"waiting": b.Waiting, "running": b.Running, "delayed": b.Delayed} {
				o.ObserveInt64(depth, count, queue, metric.WithAttributes(attribute.String("fxweave.queue.state", state)))
			}
			o.ObserveFloat64(age, b.Oldest.Seconds(), queue)
			o.ObserveInt64(dead, b.DeadLetters, queue)
		}
		return nil
	}, depth, age, dead)
	if err != nil {
		return fmt.Errorf("riverqueue: making the metrics: %w", err)
	}
	q.background.run(func(ctx context.Context) {
		<-ctx.Done()
		if err := registration.Unregister(); err != nil {
			q.config.Logger.WarnContext(ctx, "riverqueue: removing the metrics failed", "error", err)
		}
	})
	return nil
}
