package riverqueue

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/internal/wiring/logs"
	"github.com/fxweave/fxweave/internal/wiring/value"
)

// Config configures a [Queue]. Its zero value works. The processes of one application
// should agree on Attempts, RedeliverAfter, InboxRetention and Schedules.
type Config struct {
	// Migrate runs [Migrate] at start-up.
	Migrate bool

	// Workers is how many messages of each queue this process handles at a time, 10 by
	// default. Queues overrides that by the queue's name, where 0 leaves a queue to
	// other processes. Handlers that name no queue use "default".
	Workers int
	Queues  map[string]int

	// Attempts is how often a message is tried before it becomes a dead letter, 10 by
	// default. Backoff returns the wait after a failed attempt, which counts from 1.
	// By default that is attempt⁴ seconds, give or take a tenth: about 4 hours in all.
	// A handler can have a [Policy] of its own.
	Attempts int
	Backoff  func(attempt int) time.Duration

	// Timeout cancels the context of one attempt. The default is 5 minutes. A handler whose
	// TimeoutPolicy is longer has that in addition.
	Timeout time.Duration

	// RedeliverAfter is how long the message of a process that has died waits for
	// another. It is 30 seconds by default, and at least 1. Handlers may run for longer.
	RedeliverAfter time.Duration

	// InboxRetention is how long a message id is remembered, 7 days by default.
	InboxRetention time.Duration

	// GapTimeout is how long an early message waits while its key makes no progress,
	// before it is reported as a dead letter. The default is 10 minutes.
	GapTimeout time.Duration

	// FetchCooldown is the least time between two fetches from a queue, 5 ms by default.
	// PollInterval, 1 second by default, is how often an idle queue is searched for
	// delayed messages and retries. New messages do not wait for it.
	FetchCooldown, PollInterval time.Duration

	// Brokers are the connections of the outbox. [Module] adds those of other modules.
	Brokers []broker.Broker

	// PublishFromWebSocket lets calls whose origin is a WebSocket publish to a broker.
	PublishFromWebSocket bool

	Subscriptions []Subscription
	Schedules     []Schedule

	// Logger is the container's by default, or else [slog.Default].
	Logger *slog.Logger

	// TracerProvider gets a span for each message that is sent or processed, and MeterProvider the
	// [Backlog]. Each is the container's by default, or else none.
	TracerProvider trace.TracerProvider
	MeterProvider  metric.MeterProvider
}

func (c Config) withDefaults() Config {
	c.Workers, c.Attempts = cmp.Or(c.Workers, 10), cmp.Or(c.Attempts, 10)
	c.Timeout, c.RedeliverAfter = cmp.Or(c.Timeout, 5*time.Minute), cmp.Or(c.RedeliverAfter, 30*time.Second)
	c.InboxRetention, c.GapTimeout = cmp.Or(c.InboxRetention, 7*24*time.Hour), cmp.Or(c.GapTimeout, 10*time.Minute)
	c.FetchCooldown = cmp.Or(c.FetchCooldown, 5*time.Millisecond)
	c.PollInterval = cmp.Or(c.PollInterval, max(time.Second, c.FetchCooldown))
	c.Queues, c.Subscriptions, c.Schedules = maps.Clone(c.Queues), slices.Clone(c.Subscriptions), slices.Clone(c.Schedules)
	c.Logger = logs.OrDefault(c.Logger)
	if c.Backoff == nil {
		c.Backoff = riverBackoff
	}
	return c
}

// riverBackoff asks River's policy, which counts a job's errors. Those of a replayed
// job are no guide, so it is shown as many as there have been attempts since.
func riverBackoff(attempt int) time.Duration {
	return time.Until(new(river.DefaultClientRetryPolicy).NextRetry(&rivertype.JobRow{Errors: make([]rivertype.AttemptError, attempt-1)}))
}

func (c Config) check() error {
	const year = 365 * 24 * time.Hour
	errs := []error{
		within("Workers", c.Workers, 1, river.QueueNumWorkersMax),
		within("Attempts", c.Attempts, 1, mostAttempts),
		within("Timeout", c.Timeout, time.Millisecond, year),
		within("RedeliverAfter", c.RedeliverAfter, time.Second, time.Hour),
		within("InboxRetention", c.InboxRetention, time.Second, 100*year),
		within("GapTimeout", c.GapTimeout, time.Millisecond, year),
		within("FetchCooldown", c.FetchCooldown, river.FetchCooldownMin, time.Minute),
		within("PollInterval", c.PollInterval, c.FetchCooldown, time.Hour),
	}
	for _, name := range slices.Sorted(maps.Keys(c.Queues)) {
		errs = append(errs, within(fmt.Sprintf("Queues[%q]", name), c.Queues[name], 0, river.QueueNumWorkersMax))
	}
	brokers := map[string]bool{}
	for _, b := range c.Brokers {
		switch {
		case value.IsNil(b):
			errs = append(errs, errors.New("one of Config.Brokers is nil: remove it"))
			continue
		case brokers[b.Name()]:
			errs = append(errs, fmt.Errorf("two brokers are named %q: rename one", b.Name()))
		case b.Name() != "":
			errs = append(errs, checkLabel("broker", b.Name()))
		}
		brokers[b.Name()] = true
	}
	return errors.Join(append(errs, checkSubscriptions(c.Subscriptions, brokers), checkSchedules(c.Schedules))...)
}

func within[N int | time.Duration](field string, v, least, most N) error {
	if v < least || v > most {
		return fmt.Errorf("%s is %v: make it from %v to %v", "Config."+field, v, least, most)
	}
	return nil
}

var labelPattern = regexp.MustCompile(`^[a-z0-9]+([_-][a-z0-9]+)*$`)

// checkLabel checks a name that becomes part of the name of a River queue.
func checkLabel(what, name string) error {
	if len(name) > 40 || !labelPattern.MatchString(name) || strings.HasPrefix(name, "fxweave") {
		return fmt.Errorf("%q cannot name a %s: use up to 40 lower-case letters and digits, in words joined by - or _, "+
			"that do not begin with \"fxweave\"", name, what)
	}
	return nil
}
