package brokertest

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fxweave/fxweave/adapter/broker"
)

// Run runs the suite. newBroker returns a running broker that holds no messages and has seen no IDs.
// Set it to deliver a failed message again within a second or so. The suite uses the names
// "order.placed" and "order.placed.late".
func Run(t *testing.T, newBroker func(t *testing.T) broker.Broker) {
	for name, test := range map[string]func(s *suite){
		"a message arrives whole":       testWhole,
		"messages wait for their name":  testNames,
		"an ID is stored once":          testDuplicates,
		"positions differ":              testPositions,
		"a failed message comes again":  testRedelivery,
		"consumers share the messages":  testSharing,
		"several are handled at a time": testConcurrency,
		"stop waits for calls":          testStopWaits,
		"stop cancels calls":            testStopCancels,
	} {
		t.Run(name, func(t *testing.T) { test(&suite{t, newBroker(t), make(chan broker.Message, 1000)}) })
	}
}

const (
	placed = "order.placed"

	// moment is how long the suite watches for what must not happen.
	moment = 200 * time.Millisecond
)

type suite struct {
	*testing.T
	broker broker.Broker
	seen   chan broker.Message // by any consumer
}

func (s *suite) ok(err error) {
	s.Helper()
	if err != nil {
		s.Fatalf("unexpected error: %v", err)
	}
}

func (s *suite) publish(ids ...string) {
	s.Helper()
	for _, id := range ids {
		s.ok(s.broker.Publish(s.Context(), broker.Message{ID: id, Name: placed, Data: []byte("data")}))
	}
}

// consume puts a copy of each message on s.seen, and then passes the message to handle.
func (s *suite) consume(name string, handle func(context.Context, broker.Message) error) (stop func(context.Context) error) {
	s.Helper()
	beginning, cancel := context.WithCancel(s.Context())
	defer cancel() // which must not end the consuming
	stopOnce, err := s.broker.Consume(beginning, name, func(ctx context.Context, m broker.Message) error {
		s.seen <- clone(m)
		return handle(ctx, m)
	})
	s.ok(err)
	var stopped atomic.Bool
	stop = func(ctx context.Context) error {
		if stopped.Swap(true) {
			return nil
		}
		return stopOnce(ctx)
	}
	s.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), s.patience())
		defer cancel()
		s.ok(stop(ctx))
	})
	return stop
}

func succeed(context.Context, broker.Message) error { return nil }

// until returns a handler that runs until release is closed, or the test ends.
func (s *suite) until(release <-chan struct{}) func(context.Context, broker.Message) error {
	return func(ctx context.Context, _ broker.Message) error {
		select {
		case <-release:
		case <-ctx.Done():
		case <-s.Context().Done():
		}
		return ctx.Err()
	}
}

// patience ends before go test's timeout does, so that the failure is reported.
func (s *suite) patience() time.Duration {
	const longest = 30 * time.Second
	if deadline, ok := s.Deadline(); ok {
		return min(longest, time.Until(deadline)/2)
	}
	return longest
}

func await[T any](s *suite, what string, from <-chan T) (value T) {
	s.Helper()
	select {
	case value = <-from:
	case <-time.After(s.patience()):
		s.Fatalf("gave up waiting for %s", what)
	}
	return value
}

// expect waits for one message with each of ids, in any order, and returns them by ID.
func (s *suite) expect(ids ...string) map[string]broker.Message {
	s.Helper()
	got := map[string]broker.Message{}
	for range ids {
		m := await(s, "a message", s.seen)
		got[m.ID] = m
	}
	for _, id := range ids {
		if _, ok := got[id]; !ok {
			s.Fatalf("got the messages %+v; want the IDs %q, once each", got, ids)
		}
	}
	return got
}

func (s *suite) expectNone(wait time.Duration, why string) {
	s.Helper()
	select {
	case m := <-s.seen:
		s.Fatalf("got the message %+v; want none, since %s", m, why)
	case <-time.After(wait):
	}
}

func (s *suite) same(got, want broker.Message) {
	s.Helper()
	if got.Name != want.Name || !bytes.Equal(got.Data, want.Data) || !maps.Equal(got.Headers, want.Headers) {
		s.Errorf("got the message %+v; want the name, data and headers of %+v", got, want)
	}
}

func full(id string) broker.Message {
	return broker.Message{ID: id, Name: placed, Data: []byte(" \x00\xff\r\n"), Headers: map[string]string{
		"Content-Type": "application/json; charset=utf-8", "ce-source": "urn:shop:é, \"x\"", "empty": "",
	}}
}

// spoil changes what m shares with any copy that is not deep.
func spoil(m broker.Message) {
	clear(m.Data)
	clear(m.Headers)
}

func testWhole(s *suite) {
	for _, want := range []broker.Message{full("full"), {ID: "bare", Name: placed}} {
		m := clone(want)
		s.ok(s.broker.Publish(s.Context(), m))
		s.same(m, want)
		spoil(m)
		stop := s.consume(placed, succeed)
		s.same(s.expect(want.ID)[want.ID], want)
		s.ok(stop(s.Context()))
	}
}

func testNames(s *suite) {
	const late = placed + ".late"
	s.ok(s.broker.Publish(s.Context(), broker.Message{ID: "late", Name: late}))
	s.publish("before")
	s.consume(placed, succeed)
	s.publish("after")
	s.expect("before", "after")
	s.expectNone(moment, "the other has another name")
	s.consume(late, succeed)
	s.expect("late")
}

func testDuplicates(s *suite) {
	s.publish("1", "1", "2")
	s.consume(placed, succeed)
	s.expect("1", "2")
	s.publish("1")
	s.expectNone(moment, "its ID was published before")
}

func testPositions(s *suite) {
	s.consume(placed, succeed)
	s.publish("1")
	first := s.expect("1")["1"].Position
	s.publish("2")
	if second := s.expect("2")["2"].Position; first != "" && first == second {
		s.Errorf("two messages have the position %q", first)
	}
}

func testRedelivery(s *suite) {
	var calls atomic.Int32
	s.consume(placed, func(_ context.Context, m broker.Message) error {
		spoil(m)
		switch calls.Add(1) {
		case 1:
			return errors.New("brokertest: a deliberate error")
		case 2:
			panic("brokertest: a deliberate panic")
		}
		return nil
	})
	s.ok(s.broker.Publish(s.Context(), full("1")))
	first, began := s.expect("1")["1"], time.Now()
	for range 2 {
		m := s.expect("1")["1"]
		s.same(m, full("1"))
		if !m.Redelivered || m.Position != first.Position {
			s.Errorf("got the message %+v; want it Redelivered, at the position %q", m, first.Position)
		}
	}
	s.expectNone(max(moment, time.Since(began)), "it has been handled")
}

// testSharing holds every call, so that one consumer alone cannot do all the work.
func testSharing(s *suite) {
	release := make(chan struct{})
	var busy [2]atomic.Bool
	for n := range busy {
		s.consume(placed, func(ctx context.Context, m broker.Message) error {
			busy[n].Store(true)
			return s.until(release)(ctx, m)
		})
	}
	var ids []string
	for len(ids) < 20 || !busy[0].Load() || !busy[1].Load() {
		if len(ids) == cap(s.seen) {
			s.Fatalf("one of two consumers got none of %d messages", len(ids))
		}
		ids = append(ids, strconv.Itoa(len(ids)))
		s.publish(ids[len(ids)-1])
		time.Sleep(5 * time.Millisecond)
	}
	close(release)
	s.expect(ids...)
	s.expectNone(moment, "a consumer has had it")
}

func testConcurrency(s *suite) {
	s.consume(placed, s.until(nil))
	s.publish("1", "2")
	s.expect("1", "2")
}

func testStopWaits(s *suite) {
	release := make(chan struct{})
	stop := s.consume(placed, s.until(release))
	s.publish("1")
	s.expect("1")
	stopped := make(chan error, 1)
	go func() { stopped <- stop(s.Context()) }()
	select {
	case err := <-stopped:
		s.Fatalf("stop returned %v during a call; want it to wait, and not to cancel the call", err)
	case <-time.After(moment):
	}
	close(release)
	s.ok(await(s, "stop to return", stopped))
	s.publish("2")
	s.expectNone(moment, "consuming has stopped")
	s.consume(placed, succeed)
	s.expect("2")
	s.expectNone(moment, "it was handled while stopping")
}

func testStopCancels(s *suite) {
	ended := make(chan error, cap(s.seen))
	stop := s.consume(placed, func(ctx context.Context, m broker.Message) error {
		ended <- s.until(nil)(ctx, m)
		return ctx.Err()
	})
	s.publish("1")
	s.expect("1")
	ctx, cancel := context.WithTimeout(s.Context(), moment)
	defer cancel()
	stopped := make(chan error, 1)
	go func() { stopped <- stop(ctx) }()
	if await(s, "stop to return", stopped) == nil {
		s.Error("stop returned nil during a call; want an error once its context has ended")
	}
	_ = await(s, "the call to be cancelled", ended)
	s.consume(placed, succeed)
	s.expect("1")
}
