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

func TestHandlerMayRunForLongerThanRedeliverAfter(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	var calls journal
	release := make(chan struct{})
	var p *process
	for range 2 {
		p = s.process()
		p.config.RedeliverAfter = 2 * time.Second
		p.start(provide(handle(func(context.Context, Ship) error { calls.add("call"); <-release; return nil })))
	}
	defer close(release)
	p.enqueue(Ship{})
	s.eventually("the job is old", func() bool {
		return len(s.column(`SELECT id FROM river_job WHERE attempted_at > created_at + interval '3s'`)) == 1
	})
	assert.Len(t, calls.all(), 1)
}
