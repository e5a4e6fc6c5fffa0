package riverqueue_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/tags"
)

type Entry struct {
	Account string
	Number  int64
}

func (Entry) MessageName() string         { return "ledger.entry" }
func (e Entry) Sequence() (string, int64) { return e.Account, e.Number }

type ledger struct {
	tags.Command[Entry]
	tags.Sequenced
	seen *journal
	gate func(Entry) error
}

func (ledger) DurableName() string { return "ledger" }

func (l ledger) Handle(_ context.Context, e Entry) error {
	if l.gate != nil {
		if err := l.gate(e); err != nil {
			return err
		}
	}
	l.seen.add(e.Account, e.Number)
	return nil
}

func TestShuffledMessagesAreHandledInOrderAcrossProcesses(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		var seen journal
		var processes []*process
		for range 2 {
			p := s.process()
			p.config.Attempts, p.config.PollInterval = 1, time.Hour // so waiting can use up no attempt, and need no poll
			processes = append(processes, p.start(provide(ledger{seen: &seen})))
		}
		accounts := []string{"a", "b\x00", strings.Repeat("c", 5000)}
		var entries []Entry
		for _, account := range accounts {
			for n := range int64(20) {
				entries = append(entries, Entry{account, n + 1})
			}
		}
		for n, at := range rand.New(rand.NewPCG(1, 2)).Perm(len(entries)) {
			processes[n%2].enqueue(entries[at])
		}

		got := seen.await(s, len(entries))
		slices.SortStableFunc(got, func(a, b string) int { return strings.Compare(a[:1], b[:1]) })
		for n, e := range entries {
			require.Equal(t, fmt.Sprint(e.Account, " ", e.Number), got[n])
		}
		s.settle()
		assert.Empty(t, processes[0].deadLetters())
		assert.Empty(t, s.column(`SELECT job_id FROM fxweave_waiting`))
		assert.NotContains(t, processes[0].log.String()+processes[1].log.String(), "attempt failed")
	})
}

func TestSuccessorsOfASlowMessageDoNotBlockOtherKeys(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	var seen journal
	p, release := s.process(), make(chan struct{})
	p.config.Workers = 2
	p.start(provide(ledger{seen: &seen, gate: func(e Entry) error {
		if e == (Entry{"slow", 1}) {
			<-release
		}
		return nil
	}}))
	p.enqueue(Entry{"slow", 1}, Entry{"slow", 2}, Entry{"slow", 3}, Entry{"other", 1})
	seen.await(s, 1)
	close(release)
	assert.Equal(t, []string{"other 1", "slow 1", "slow 2", "slow 3"}, seen.await(s, 4))
}

func startWithGap(s *site, seen *journal) (*process, []riverqueue.DeadLetter) {
	p := s.process()
	p.config.GapTimeout = 50 * time.Millisecond
	p.start(provide(ledger{seen: seen})).enqueue(Entry{"a", 1})
	seen.await(s, 1)
	p.enqueue(Entry{"a", 4}, Entry{"a", 3})
	return p, p.awaitDeadLetters(2)
}

func TestGapIsReportedAndHealsIfItFills(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var seen journal
		p, dead := startWithGap(s, &seen)
		assert.Regexp(t, `^the key "a" has a gap: number [34] has waited 50ms for 2,`, dead[0].Error)
		assert.Contains(t, p.log.String(), "has a gap")

		p.enqueue(Entry{"a", 2})
		assert.Equal(t, []string{"a 1", "a 2", "a 3", "a 4"}, seen.await(s, 4))
		assert.Empty(t, p.deadLetters())
	})
}

func TestGapCanBeSkipped(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var seen journal
		p, dead := startWithGap(s, &seen)
		four := slices.IndexFunc(dead, func(d riverqueue.DeadLetter) bool { return strings.Contains(d.Error, "number 4") })
		require.NoError(t, p.run(func(ctx context.Context) error { return p.SkipGap(ctx, dead[four].ID) }))
		assert.Equal(t, []string{"a 1", "a 3", "a 4"}, seen.await(s, 3), "no message that is there is skipped")

		p.enqueue(Entry{"a", 2})
		late := p.awaitDeadLetters(1)[0]
		assert.Contains(t, late.Error, "that number has been taken by another message, or skipped")
		assert.ErrorIs(t, p.SkipGap(t.Context(), late.ID), riverqueue.ErrNoDeadLetter)
	})
}

func TestWaitingMessageResumesAfterACrashBetweenCommitAndWake(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var seen journal
		p := s.process()
		p.config.RedeliverAfter = time.Second
		p.start(provide(ledger{seen: &seen})).enqueue(Entry{"a", 2})
		s.eventually("it waits", func() bool { return len(s.column(`SELECT job_id FROM fxweave_waiting`)) == 1 })
		s.exec(`INSERT INTO fxweave_sequence VALUES ('ledger', 'a', 1)`)
		assert.Equal(t, []string{"a 2"}, seen.await(s, 1))
	})
}

func TestCallerWhoCannotWaitIsToldWhatIsOutOfSequence(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var seen journal
		fail := true
		p := s.process().start(provide(ledger{seen: &seen, gate: func(Entry) error {
			if fail {
				return errBoom
			}
			return nil
		}}))
		send := func(id string, n int64) error {
			return bus.Send(riverqueue.WithMessageID(t.Context(), id), p.bus, Entry{"a", n})
		}
		require.ErrorIs(t, send("x", 1), errBoom)
		fail = false
		assert.ErrorIs(t, send("y", 2), riverqueue.ErrOutOfSequence, "a failure does not move the key on")
		assert.ErrorIs(t, p.run(func(ctx context.Context) error { return bus.Send(ctx, p.bus, Entry{"a", 2}) }), riverqueue.ErrOutOfSequence)
		assert.ErrorContains(t, send("z", 0), "numbers begin at 1")
		require.NoError(t, send("x", 1))
		require.NoError(t, send("x", 1), "a duplicate")
		assert.ErrorIs(t, send("other", 1), riverqueue.ErrOutOfSequence)
		assert.Equal(t, []string{"a 1"}, seen.all())
	})
}

func TestGapThatFillsWhileItIsBeingReportedHeals(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var seen journal
		p := s.process()
		p.config.GapTimeout, p.config.RedeliverAfter = 300*time.Millisecond, time.Second
		p.start(provide(ledger{seen: &seen})).enqueue(Entry{"a", 2})
		s.eventually("it is reported", func() bool { return strings.Contains(p.log.String(), "has a gap") })
		p.enqueue(Entry{"a", 1}) // River has most likely yet to record the dead letter
		assert.Equal(t, []string{"a 1", "a 2"}, seen.await(s, 2))
	})
}

func TestSkipGapPassesOverADiscardedMessage(t *testing.T) {
	t.Parallel()
	var seen journal
	s := newSite(t, "sqlite")
	p, dead := startWithGap(s, &seen)
	slices.SortFunc(dead, func(a, b riverqueue.DeadLetter) int { return strings.Compare(a.Error, b.Error) })
	require.NoError(t, p.Discard(t.Context(), dead[0].ID))
	require.NoError(t, p.SkipGap(t.Context(), dead[1].ID))
	assert.Equal(t, []string{"a 1", "a 4"}, seen.await(s, 2))
}
