package natsbroker_test

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/natsbroker"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/internal/testing/testproxy"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	patience = 30 * time.Second
	placed   = "order.placed"
	durable  = "billing~order~placed"
)

// fixture is a stream name of its own on the test server, and a Config for it.
type fixture struct {
	natsbroker.Config
	t   *testing.T
	js  jetstream.JetStream // an operator's connection
	log *testlog.Log
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	f := fixtureOn(t, testdb.Env(t, "FXWEAVE_TEST_NATS", "nats://127.0.0.1:4222"))
	stream := f.Stream
	t.Cleanup(func() {
		if err := f.js.DeleteStream(context.Background(), stream); !errors.Is(err, jetstream.ErrStreamNotFound) {
			assert.NoError(t, err)
		}
	})
	return f
}

// fixtureOn is fixtureAt with an operator's connection.
func fixtureOn(t *testing.T, address string) *fixture {
	t.Helper()
	f := fixtureAt(t, address)
	conn, err := nats.Connect(f.URL)
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	f.js, err = jetstream.New(conn)
	require.NoError(t, err)
	return f
}

func fixtureAt(t *testing.T, address string) *fixture {
	log := new(testlog.Log)
	return &fixture{t: t, log: log, Config: natsbroker.Config{
		URL: address, Stream: testdb.Name(), CreateStream: true, Consumer: "billing", Logger: log.Logger(),
		Options: []nats.Option{nats.ReconnectWait(10 * time.Millisecond), nats.ReconnectJitter(0, 0)},
	}}
}

// ownServer runs a server with the given configuration, and returns its host and port.
func ownServer(t *testing.T, config string) string {
	t.Helper()
	program, err := exec.LookPath("nats-server")
	if err != nil {
		t.Skip("put nats-server on the PATH to run this test")
	}
	dir := t.TempDir()
	file := filepath.Join(dir, "server.conf")
	require.NoError(t, os.WriteFile(file, []byte(strings.ReplaceAll(config, "DIR", dir)), 0o600))
	_, at := runServer(t, program, "-c", file)
	return strings.TrimPrefix(at.Nats[0], "nats://")
}

// ports are the URLs that a server listens on.
type ports struct{ Nats, Cluster []string }

func runServer(t *testing.T, program string, args ...string) (server *exec.Cmd, at ports) {
	t.Helper()
	dir := t.TempDir()
	server = exec.CommandContext(t.Context(), program, append(args, "-a", "127.0.0.1", "-p", "-1", "--ports_file_dir", dir)...)
	require.NoError(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() }) // killed by then
	eventually(t, func() bool {
		files, _ := filepath.Glob(filepath.Join(dir, "*.ports"))
		if len(files) == 0 {
			return false
		}
		text, _ := os.ReadFile(files[0])
		return json.Unmarshal(text, &at) == nil
	})
	return server, at
}

// proxied leads the brokers that are started afterwards through a proxy.
func (f *fixture) proxied() *testproxy.Proxy {
	u, err := url.Parse(f.URL)
	require.NoError(f.t, err)
	proxy := testproxy.New(f.t, u.Host)
	u.Host = proxy.Addr()
	f.URL = u.String()
	return proxy
}

func (f *fixture) tryStart() (*natsbroker.Broker, error) {
	b, err := natsbroker.New(f.Config)
	require.NoError(f.t, err)
	f.t.Cleanup(func() { assert.NoError(f.t, b.Stop(context.Background())) })
	return b, b.Start(f.t.Context())
}

func (f *fixture) start() *natsbroker.Broker {
	f.t.Helper()
	b, err := f.tryStart()
	require.NoError(f.t, err)
	return b
}

func (f *fixture) createStream(config jetstream.StreamConfig) {
	f.t.Helper()
	config.Name = f.Stream
	if config.Subjects == nil {
		config.Subjects = []string{f.Stream + ".>"}
	}
	_, err := f.js.CreateStream(f.t.Context(), config)
	require.NoError(f.t, err)
}

func (f *fixture) stream() jetstream.Stream {
	f.t.Helper()
	stream, err := f.js.Stream(f.t.Context(), f.Stream)
	require.NoError(f.t, err)
	return stream
}

func (f *fixture) consumer() *jetstream.ConsumerInfo {
	f.t.Helper()
	consumer, err := f.js.Consumer(f.t.Context(), f.Stream, durable)
	require.NoError(f.t, err)
	return consumer.CachedInfo()
}

// settled waits until the server has every message acknowledged.
func (f *fixture) settled() {
	f.t.Helper()
	eventually(f.t, func() bool { info := f.consumer(); return info.NumPending == 0 && info.NumAckPending == 0 })
}

func (f *fixture) logged(text string) {
	f.t.Helper()
	require.EventuallyWithT(f.t, func(c *assert.CollectT) { assert.Regexp(c, text, f.log.String()) }, patience, 5*time.Millisecond)
}

func message(id string) broker.Message {
	return broker.Message{ID: id, Name: placed, Data: []byte("data of " + id)}
}

func withoutPosition(m broker.Message) broker.Message {
	m.Position = ""
	return m
}

// publish tries again while the broker is unavailable, as the outbox does.
func (f *fixture) publish(b broker.Broker, ids ...string) {
	f.t.Helper()
	for _, id := range ids {
		err := b.Publish(f.t.Context(), message(id))
		for tries := 0; errors.Is(err, broker.ErrUnavailable) && tries < 5; tries++ {
			err = b.Publish(f.t.Context(), message(id))
		}
		require.NoError(f.t, err)
	}
}

type handle = func(context.Context, broker.Message) error

// consume shows each message on a channel, and then passes it to then, if that is not nil.
func (f *fixture) consume(b broker.Broker, then handle) (<-chan broker.Message, func(context.Context) error) {
	f.t.Helper()
	seen := make(chan broker.Message, 1000)
	stop, err := b.Consume(f.t.Context(), placed, func(ctx context.Context, m broker.Message) error {
		if seen <- m; then == nil {
			return nil
		}
		return then(ctx, m)
	})
	require.NoError(f.t, err)
	f.t.Cleanup(func() { assert.NoError(f.t, stop(context.Background())) })
	return seen, stop
}

// until returns a handle that runs until release is closed.
func until(release <-chan struct{}) handle {
	return func(ctx context.Context, _ broker.Message) error {
		select {
		case <-release:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func receive[T any](t *testing.T, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(patience):
		t.Fatal("nothing arrived")
	}
	return value
}

func eventually(t *testing.T, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, patience, 5*time.Millisecond)
}
