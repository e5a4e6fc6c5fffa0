package riverqueue_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// abandon makes the queued jobs look as a killed worker leaves them.
func (s *site) abandon(attempt int, ago time.Duration) {
	var at any = time.Now().Add(-ago)
	if s.driver == "sqlite" {
		at = time.Now().Add(-ago).UTC().Format("2006-01-02 15:04:05.000")
	}
	s.exec(`UPDATE river_job SET state = 'running', attempt = $1, attempted_at = $2 WHERE state = 'available'`, attempt, at)
}

func TestMessageOfAKilledWorkerComesBackOrEndsAsADeadLetter(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		sender := s.process().start()
		sender.stop() // it can still stage, and takes nothing back
		sender.enqueue(Ship{"abandoned"})
		s.abandon(1, 2*time.Minute)
		sender.enqueue(Ship{"kills every process"})
		s.abandon(10, 2*time.Minute)
		sender.enqueue(Ship{"still running"})
		s.abandon(1, 0)

		p := s.process()
		p.config.RedeliverAfter = time.Minute
		p.start(provide(handle(p.ship)))
		assert.Equal(t, "the process died during the last attempt", p.awaitDeadLetters(1)[0].Error)
		s.eventually("one is handled", func() bool { return len(s.effects()) > 0 })
		assert.Equal(t, []string{"abandoned"}, s.effects())
		assert.Equal(t, []string{"running"}, s.column(`SELECT state FROM river_job WHERE id = 3`))
	})
}

func TestHandlersMayRunForLongerThanRedeliverAfterAndHoldTheWholePool(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	release := make(chan struct{})
	defer close(release)
	p := s.process()
	p.config.RedeliverAfter, p.config.Workers = 2*time.Second, poolSize+1
	p.start(provide(handle(func(context.Context, Ship) error { <-release; return nil })))
	other := s.process()
	other.config.RedeliverAfter = 2 * time.Second
	other.config.Queues = map[string]int{"default": 0}
	other.start(provide(command[Ship]{}))
	for range poolSize + 1 {
		other.enqueue(Ship{})
	}
	s.eventually("the jobs are old", func() bool {
		return len(s.column(`SELECT id FROM river_job WHERE attempt = 1 AND attempted_at > created_at + interval '3s'`)) == poolSize+1
	})
	assert.NotContains(t, other.log.String(), "took back")
}
