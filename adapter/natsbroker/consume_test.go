package natsbroker_test

import (
	"context"
	"errors"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/broker"
)

func numbers(n int) (ids []string) {
	for id := range n {
		ids = append(ids, strconv.Itoa(id))
	}
	return ids
}

func TestConsumeBeginsWithTheOldestAndResumes(t *testing.T) {
	f := newFixture(t)
	b := f.start()
	require.NoError(t, b.Publish(t.Context(), broker.Message{ID: "other", Name: placed + ".late"}))
	f.publish(b, "1")
	seen, stop := f.consume(b, nil)
	assert.Equal(t, message("1"), withoutPosition(receive(t, seen)))
	require.NoError(t, stop(t.Context()))
	require.NoError(t, b.Stop(t.Context()))
	f.settled()

	b = f.start()
	f.publish(b, "2")
	seen, _ = f.consume(b, nil)
	assert.Equal(t, message("2"), withoutPosition(receive(t, seen)))
	config := f.consumer().Config
	assert.Equal(t, []any{-1, 30 * time.Second}, []any{config.MaxDeliver, config.AckWait})
	assert.Empty(t, f.log.String())
}

// Servers store these names, so they may never change.
func TestDurableNames(t *testing.T) {
	f := newFixture(t)
	for want, from := range map[string][2]string{
		"a~b~c": {"a", "b.c"}, "a~b_c": {"a", "b_c"}, "a~b-c": {"a", "b-c"}, "a_b~c": {"a_b", "c"}, "Shop~Paid": {"Shop", "Paid"},
	} {
		f.Consumer = from[0]
		stop, err := f.start().Consume(t.Context(), from[1], until(nil))
		require.NoError(t, err)
		require.NoError(t, stop(t.Context()))
		consumer, err := f.js.Consumer(t.Context(), f.Stream, want)
		require.NoError(t, err)
		assert.Equal(t, f.Stream+"."+from[1], consumer.CachedInfo().Config.FilterSubject)
	}
	f.Consumer = ""
	_, err := f.start().Consume(t.Context(), placed, until(nil))
	require.ErrorContains(t, err, "Config.Consumer is empty")
}

func TestAFailedMessageComesAgain(t *testing.T) {
	f := newFixture(t)
	f.RedeliverAfter = 100 * time.Millisecond
	b := f.start()
	failures := make(chan func() error, 3)
	failures <- func() error { return errors.New("no database") }
	failures <- func() error { panic("boom") }
	failures <- func() error { runtime.Goexit(); return nil }
	close(failures)
	seen, _ := f.consume(b, func(context.Context, broker.Message) error {
		if fail, ok := <-failures; ok {
			return fail()
		}
		return nil
	})
	f.publish(b, "1")
	for n := range 4 {
		assert.Equal(t, n > 0, receive(t, seen).Redelivered)
	}
	f.settled()
	for _, want := range []string{"no database", "panicked: boom", "ended its goroutine"} {
		f.logged("level=ERROR .*" + want)
	}
}

func TestProcessesShareABacklogAndTakeOnlyWhatTheyCanHandle(t *testing.T) {
	f := newFixture(t)
	f.Workers = 3
	f.publish(f.start(), numbers(100)...)
	release := make(chan struct{})
	first, _ := f.consume(f.start(), until(release))
	second, _ := f.consume(f.start(), until(release))
	eventually(t, func() bool { return len(first) == 3 && len(second) == 3 })
	eventually(t, func() bool { info := f.consumer(); return info.NumAckPending == 6 && info.NumWaiting == 0 })
	close(release)
	f.settled()
	assert.Equal(t, 100, len(first)+len(second))
}

func TestASlowCallKeepsItsMessage(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.RedeliverAfter = time.Second
	signs, err := f.js.Conn().SubscribeSync("$JS.ACK." + f.Stream + ".>")
	require.NoError(t, err)
	require.NoError(t, f.js.Conn().Flush())
	b := f.start()
	release := make(chan struct{})
	seen, _ := f.consume(b, until(release))
	f.publish(b, "1")
	for range 4 { // more than one ack wait
		sign, err := signs.NextMsg(patience)
		require.NoError(t, err)
		assert.Equal(t, "+WPI", string(sign.Data))
	}
	close(release)
	f.settled()
	assert.Len(t, seen, 1)
}

func TestStopWaitsForCallsOrCancelsThem(t *testing.T) {
	f := newFixture(t)
	b := f.start()
	release := make(chan struct{})
	seen, stop := f.consume(b, until(release))
	f.publish(b, "1")
	receive(t, seen)
	stopped := make(chan error, 1)
	go func() { stopped <- stop(t.Context()) }()
	eventually(t, func() bool { return f.consumer().NumWaiting == 0 })
	assert.Empty(t, stopped)
	close(release)
	require.NoError(t, receive(t, stopped))
	f.settled()

	f.RedeliverAfter = 100 * time.Millisecond
	b = f.start()
	seen, stop = f.consume(b, until(nil))
	f.publish(b, "2")
	receive(t, seen)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, stop(ended), context.Canceled)
	seen, _ = f.consume(b, nil)
	assert.Equal(t, "2", receive(t, seen).ID)
}

func TestAnOperatorsTuningIsKept(t *testing.T) {
	f := newFixture(t)
	f.createStream(jetstream.StreamConfig{})
	_, err := f.js.CreateConsumer(t.Context(), f.Stream, jetstream.ConsumerConfig{
		Durable: durable, FilterSubject: f.Stream + "." + placed, Description: "tuned",
		AckWait: time.Minute, MaxAckPending: 7, MaxDeliver: 9, MaxRequestBatch: 2, MaxRequestExpires: 10 * time.Second,
	})
	require.NoError(t, err)
	want := f.consumer().Config
	f.consume(f.start(), nil)
	assert.Equal(t, want, f.consumer().Config)

	f.RedeliverAfter, want.AckWait = time.Hour, time.Hour
	b := f.start()
	f.consume(b, nil)
	assert.Equal(t, want, f.consumer().Config)
	f.publish(b, numbers(20)...)
	f.settled()
	f.logged("max_deliver=9")
	assert.NotContains(t, f.log.String(), "level=ERROR")
}

func TestAConsumerThatWouldLoseMessagesIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*jetstream.ConsumerConfig){
		"its filter":   func(c *jetstream.ConsumerConfig) { c.FilterSubject += "x" },
		"its policy":   func(c *jetstream.ConsumerConfig) { c.AckPolicy = jetstream.AckAllPolicy },
		"headers only": func(c *jetstream.ConsumerConfig) { c.HeadersOnly = true },
		"not a pull":   func(c *jetstream.ConsumerConfig) { c.DeliverSubject = "push." + c.FilterSubject },
	} {
		f := newFixture(t)
		b := f.start()
		config := jetstream.ConsumerConfig{Durable: durable, FilterSubject: f.Stream + "." + placed}
		spoil(&config)
		_, err := f.js.CreateConsumer(t.Context(), f.Stream, config)
		require.NoError(t, err)
		_, err = b.Consume(t.Context(), placed, until(nil))
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, "delete it, or change Config.Consumer")
	}
}
