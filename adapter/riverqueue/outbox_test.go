package riverqueue_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/message"
)

func down(string) error { return broker.ErrUnavailable }

func TestMessagesGoInOrderAndThenTheBroadcasts(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p, b := s.process(), new(fakeBroker)
		p.config.Brokers = b.only()
		p.start(subscriber(&b.published))
		require.NoError(t, p.run(func(ctx context.Context) error {
			return errors.Join(p.Broadcast(ctx, []byte("push 1")), p.Publish(ctx, Shipped{"1"}), p.Broadcast(ctx, []byte("push 2")), p.Publish(ctx, Shipped{"2"}))
		}))
		assert.Equal(t, []string{"1", "2", "push 1", "push 2"}, b.published.await(s, 4))
	})
}

func TestBrokerThatIsDownCostsNoAttemptAndHoldsUpNoOther(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p, us, eu := s.process(), &fakeBroker{answer: down}, &fakeBroker{name: "eu"}
		p.config.Brokers, p.config.Attempts = []broker.Broker{us, eu}, 1
		var heard journal
		p.start(subscriber(&heard))
		require.NoError(t, p.run(func(ctx context.Context) error {
			return errors.Join(p.Publish(ctx, Shipped{"1"}), p.PublishTo(ctx, "eu", Shipped{"2"}), p.Publish(ctx, Shipped{"3"}), p.Broadcast(ctx, []byte("push")))
		}))
		assert.Equal(t, []string{"1", "1"}, us.refused.await(s, 2)[:2])
		assert.Equal(t, []string{"2"}, eu.orders())
		assert.Empty(t, heard.all())

		us.answerWith(nil)
		heard.await(s, 1)
		assert.Equal(t, []string{"1", "3"}, us.orders())
		assert.Equal(t, []string{"2"}, eu.orders(), "what has been sent is not sent again")
	})
}

func TestRefusedPublicationIsADeadLetterWithWhatIsLeftToSend(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p, b := s.process(), &fakeBroker{answer: func(order string) error { return map[string]error{"2": errBoom}[order] }}
		p.config.Brokers, p.config.Attempts = b.only(), 2
		p.start()
		require.NoError(t, p.run(func(ctx context.Context) error {
			return errors.Join(p.Publish(ctx, Shipped{"1"}), p.Publish(ctx, Shipped{"2"}), p.Publish(ctx, Shipped{"3"}))
		}))
		d := p.awaitDeadLetters(1)[0]
		assert.Equal(t, "fxweave-outbox", d.Queue)
		assert.Regexp(t, `^publishing order.shipped \w+: boom$`, d.Error)
		require.Len(t, d.Messages, 2)
		assert.Contains(t, string(d.Messages[0].Data), `{"Order":"2"}`)

		b.answerWith(nil)
		require.NoError(t, p.Replay(t.Context(), d.ID))
		s.settle()
		assert.Equal(t, []string{"1", "2", "3"}, b.orders())
	})
}

func TestBroadcastFollowsTheMessagesOfATreeWithNoTransaction(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p, b := s.process(), &fakeBroker{answer: down}
		p.config.Brokers = b.only()
		p.start(provide(&bareRunner{}), subscriber(&b.published))
		require.NoError(t, bus.Send(t.Context(), p.bus, bare(func(ctx context.Context) error {
			nestedCommand := script(func(ctx context.Context) error { return p.Publish(ctx, Shipped{"message"}) })
			return errors.Join(bus.Send(ctx, p.bus, nestedCommand), p.Broadcast(ctx, []byte("push")))
		})))
		b.refused.await(s, 2)
		b.answerWith(nil)
		assert.Equal(t, []string{"message", "push"}, b.published.await(s, 2))
	})
}

func TestBroadcastReachesEveryProcessOnce(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		var here, there, elsewhere journal
		newSite(t, s.driver).process().start(subscriber(&elsewhere))
		s.process().start(subscriber(&there))
		p := s.process().start(fx.Invoke(func(q *riverqueue.Queue) { q.OnBroadcast(func([]byte) { panic("bad subscriber") }) }), subscriber(&here))
		payloads := []string{"text", "\x00\xff", "", strings.Repeat("beyond the limit of NOTIFY ", 1000)}
		for _, payload := range payloads {
			require.NoError(t, p.Broadcast(t.Context(), []byte(payload)))
		}
		here.await(s, 4)
		there.await(s, 4)
		s.settle()
		assert.ElementsMatch(t, payloads, here.all())
		assert.ElementsMatch(t, payloads, there.all())
		assert.Empty(t, elsewhere.all(), "another schema is another application")
		assert.Contains(t, p.log.String(), "bad subscriber")
	})
}

func TestListeningForBroadcastsResumesAfterTheConnectionIsLost(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	var here, there journal
	p := s.process().start(subscriber(&here))
	s.process().start(subscriber(&there))
	const listeners = ` FROM pg_stat_activity WHERE query = 'LISTEN "fxweave_' || md5(current_schema()) || '"'`
	before := s.column(`SELECT pid` + listeners)
	require.Len(t, s.column(`SELECT pg_terminate_backend(pid)`+listeners), 2)
	s.eventually("both listen again", func() bool {
		return len(slices.DeleteFunc(s.column(`SELECT pid`+listeners), func(pid string) bool { return slices.Contains(before, pid) })) == 2
	})
	require.NoError(t, p.Broadcast(t.Context(), []byte("again")))
	assert.Equal(t, []string{"again"}, here.await(s, 1))
	assert.Equal(t, []string{"again"}, there.await(s, 1))
}

func TestWebSocketCallMayPublishOnlyIfEnabled(t *testing.T) {
	t.Parallel()
	s, b := newSite(t, "sqlite"), new(fakeBroker)
	ctx := message.WithOrigin(t.Context(), message.WebSocket)
	p := s.process()
	p.config.Brokers = b.only()
	assert.ErrorContains(t, p.start().Publish(ctx, Shipped{"off"}), "set Config.PublishFromWebSocket")

	p = s.process()
	p.config.Brokers, p.config.PublishFromWebSocket = b.only(), true
	require.NoError(t, p.start().Publish(ctx, Shipped{"on"}))
	s.settle()
	assert.Equal(t, []string{"on"}, b.orders())
}

func TestBroadcastFromAnAfterCommitHookFollowsTheMessages(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	p, b := s.process(), &fakeBroker{answer: down}
	p.config.Brokers = b.only()
	p.start(subscriber(&b.published))
	require.NoError(t, p.run(func(ctx context.Context) error {
		transaction.AfterCommit(ctx, func(ctx context.Context) error { return p.Broadcast(ctx, []byte("push")) })
		return p.Publish(ctx, Shipped{"message"})
	}))
	b.refused.await(s, 2)
	b.answerWith(nil)
	assert.Equal(t, []string{"message", "push"}, b.published.await(s, 2))
}

func TestBroadcastDoesNotWaitForMessagesWhoseCommitFailed(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	s.exec(`CREATE TABLE child (id integer PRIMARY KEY, parent integer REFERENCES child DEFERRABLE INITIALLY DEFERRED)`)
	p, b := s.process(), new(fakeBroker)
	p.config.Brokers = b.only()
	p.start(provide(&bareRunner{}), subscriber(&b.published))
	require.NoError(t, bus.Send(t.Context(), p.bus, bare(func(ctx context.Context) error {
		assert.ErrorIs(t, bus.Send(ctx, p.bus, script(func(ctx context.Context) error {
			_, err := transaction.SQL(ctx, p.connection.db).ExecContext(ctx, `INSERT INTO child VALUES (1, 9)`)
			return errors.Join(err, p.Publish(ctx, Shipped{"message"}))
		})), transaction.ErrCommit)
		return p.Broadcast(ctx, []byte("push"))
	})))
	assert.Equal(t, []string{"push"}, b.published.await(s, 1))
}
