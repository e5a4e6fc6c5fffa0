package riverqueue_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func inQueue[M any](queue string, fn func(context.Context, M) error) queuedCommand[M] {
	return queuedCommand[M]{asyncCommand[M]{command: handle(fn)}, queue}
}

func TestMessagesFollowTheirHandlerToAnotherQueue(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		old := s.process()
		old.start(provide(inQueue("old", old.ship)), provide(inQueue("old", func(context.Context, Shipped) error { return nil }))).stop()
		old.enqueue(Shipped{}, Ship{"a"}, Ship{"b"})
		require.NoError(t, old.EnqueueAfter(t.Context(), time.Hour, Ship{"later"}))

		p := s.process()
		p.config.RedeliverAfter = time.Second
		p.start(provide(inQueue("new", p.ship)))
		s.eventually("they are handled", func() bool { return len(s.effects()) == 2 })
		assert.Equal(t, []string{"old", "new", "new", "new"}, s.column(`SELECT queue FROM river_job ORDER BY id`))
		s.eventually("the other is reported", func() bool { return strings.Contains(p.log.String(), "order.shipped") })
	})
}

func TestOutboxOfABrokerThatIsGoneIsReported(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		old := s.process()
		old.config.Brokers = (&fakeBroker{name: "eu"}).only()
		old.start().stop()
		require.NoError(t, old.PublishTo(t.Context(), "eu", Ship{}))

		p := s.process()
		p.config.RedeliverAfter = time.Second
		p.start()
		s.eventually("it is reported", func() bool { return strings.Contains(p.log.String(), "fxweave-outbox-eu") })
	})
}

func TestQueueThatIsBusyOrPausedIsLeftAlone(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	release := make(chan struct{})
	defer close(release)
	var running journal
	busy := s.process()
	busy.config.Workers, busy.config.RedeliverAfter = 1, time.Second
	busy.config.PollInterval = time.Hour // so that it moves nothing itself
	busy.start(provide(inQueue("busy", func(context.Context, Ship) error { running.add(); <-release; return nil }))).enqueue(Ship{}, Ship{})
	running.await(s, 1)
	for _, queue := range []string{"paused", "stranded"} {
		gone := s.process().start(provide(inQueue(queue, busy.ship)))
		gone.stop()
		gone.enqueue(Ship{queue})
	}
	s.exec(`UPDATE river_queue SET paused_at = now() WHERE name = 'paused'`)

	p := s.process()
	p.config.RedeliverAfter = time.Second
	p.start(provide(inQueue("own", p.ship)))
	s.eventually("a round has passed", func() bool { return len(s.effects()) > 0 })
	assert.Equal(t, []string{"busy", "busy", "paused", "own"}, s.column(`SELECT queue FROM river_job ORDER BY id`))
}
