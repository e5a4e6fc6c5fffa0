package natsbroker_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/internal/testing/testproxy"
)

func briefly(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	t.Cleanup(cancel)
	return ctx
}

func TestOutages(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(*testproxy.Proxy){"cut": (*testproxy.Proxy).Cut, "stall": (*testproxy.Proxy).Stall} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t)
			f.RedeliverAfter = time.Second
			f.Options = append(f.Options, nats.Timeout(500*time.Millisecond), nats.PingInterval(250*time.Millisecond), nats.NoReconnect())
			proxy := f.proxied()
			fail(proxy)
			b := f.start()
			release := make(chan struct{})
			seen, _ := f.consume(b, until(release))
			require.ErrorIs(t, b.Publish(briefly(t), message("1")), broker.ErrUnavailable)
			proxy.Restore()
			f.publish(b, "1")
			assert.Equal(t, "1", receive(t, seen).ID)

			fail(proxy)
			close(release) // the acknowledgement is lost
			require.ErrorIs(t, b.Publish(briefly(t), message("2")), broker.ErrUnavailable)
			f.logged("(?s)connection works again.*connection is interrupted")
			proxy.Restore()
			assert.Equal(t, "1", receive(t, seen).ID)
			f.publish(b, "2")
			f.settled()
			assert.NotContains(t, f.log.String(), "level=ERROR")
			fail(proxy) // stopping must work in an outage too
		})
	}
}

func TestPublishWaitsForTheConnectionButNotForEver(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	var attempts atomic.Int32
	f.Options = append(f.Options, nats.ReconnectErrHandler(func(*nats.Conn, error) { attempts.Add(1) }))
	proxy := f.proxied()
	b := f.start()
	proxy.Cut()
	f.logged("interrupted")
	require.ErrorIs(t, b.Publish(t.Context(), message("1")), broker.ErrUnavailable)
	eventually(t, func() bool { return attempts.Load() > 2*nats.DefaultMaxReconnect })
	assert.Len(t, f.log.Lines(), 1)

	published := make(chan error)
	go func() { published <- b.Publish(t.Context(), message("1")) }()
	proxy.Restore()
	require.NoError(t, receive(t, published))
}

func TestAConnectionThatClosesForGoodIsReplaced(t *testing.T) {
	f := newFixture(t)
	conns := make(chan *nats.Conn, 2)
	f.Options = append(f.Options, nats.ConnectHandler(func(conn *nats.Conn) { conns <- conn }))
	b := f.start()
	receive(t, conns).Close()
	f.publish(b, "1")
}

func TestARefusalFoundLaterIsLoggedAndOutlasted(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.CreateStream = false
	proxy := f.proxied()
	proxy.Cut()
	b := f.start()
	seen, _ := f.consume(b, nil)
	proxy.Restore()
	f.logged("level=ERROR .*set Config.CreateStream")
	eventually(t, func() bool { return strings.Contains(b.Publish(briefly(t), message("1")).Error(), "is missing") })
	require.ErrorIs(t, b.Publish(briefly(t), message("1")), broker.ErrUnavailable)

	f.createStream(jetstream.StreamConfig{})
	f.publish(b, "1")
	receive(t, seen)
}

func TestCredentialsRefusedLaterAreLoggedAndTriedAgain(t *testing.T) {
	f := fixtureAt(t, "nats://"+ownServer(t, `jetstream {store_dir: "DIR"}, authorization {token: right}`))
	var expired atomic.Bool
	var refusals atomic.Int32
	f.Options = append(f.Options, nats.TokenHandler(func() string {
		if expired.Load() {
			refusals.Add(1)
			return "secret"
		}
		return "right"
	}))
	proxy := f.proxied()
	b := f.start()
	expired.Store(true)
	proxy.Cut()
	proxy.Restore()
	eventually(t, func() bool { return refusals.Load() > 5 })
	f.logged("level=ERROR .*refused the credentials")
	assert.Equal(t, 1, strings.Count(f.log.String(), "refused the credentials"))
	assert.NotContains(t, f.log.String(), "secret")
	expired.Store(false)
	f.publish(b, "1")
}

func TestADeletedConsumerIsMadeAgain(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.Workers = 1
	b := f.start()
	release := make(chan struct{})
	seen, _ := f.consume(b, until(release))
	f.publish(b, "1")
	receive(t, seen)
	require.NoError(t, f.js.DeleteConsumer(t.Context(), f.Stream, durable)) // while nothing is being pulled
	close(release)
	assert.Equal(t, "1", receive(t, seen).ID)
	f.logged("level=ERROR .*the consumer was deleted")
}

func TestADeletedStreamIsMadeAgain(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	b := f.start()
	seen, _ := f.consume(b, nil)
	eventually(t, func() bool { return f.consumer().NumWaiting == 1 })
	require.NoError(t, f.js.DeleteStream(t.Context(), f.Stream))
	f.publish(b, "1")
	assert.Equal(t, "1", receive(t, seen).ID)
	f.logged("level=ERROR .*deleted")
}
