package natsbroker_test

import (
	"cmp"
	"context"
	"errors"
	"net"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

// cluster is three servers that the test has started.
type cluster struct {
	urls    string
	js      jetstream.JetStream
	servers map[string]*exec.Cmd // by name
}

// newCluster returns a cluster that can place three replicas. On a busy machine, a new one
// of 2.10 sometimes never can, and is replaced.
func newCluster(t *testing.T) *cluster {
	t.Helper()
	var err error
	for range 5 {
		c := startCluster(t)
		if err = c.probe(t.Context()); err == nil {
			return c
		}
		t.Log("replacing the cluster:", err)
		for _, server := range c.servers {
			require.NoError(t, server.Process.Kill())
		}
	}
	t.Fatal("no cluster formed:", err)
	return nil
}

// probe allows time for the first election, and a few seconds more for the third server to join.
func (c *cluster) probe(ctx context.Context) (err error) {
	pace := time.NewTicker(250 * time.Millisecond)
	defer pace.Stop()
	const codeNoPeers = 10005
	for refusals, end := 0, time.Now().Add(patience); refusals < 16 && time.Now().Before(end); <-pace.C {
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		_, err = c.js.CreateStream(ctx, jetstream.StreamConfig{Name: "probe", Replicas: 3})
		cancel()
		if err == nil {
			return nil
		}
		if api, ok := errors.AsType[*jetstream.APIError](err); ok && api.ErrorCode == codeNoPeers {
			refusals++
		}
	}
	return err
}

func startCluster(t *testing.T) *cluster {
	t.Helper()
	program := testdb.Env(t, "FXWEAVE_TEST_NATS_SERVER", "the path of a nats-server 2.10")
	// The servers choose their own ports, and JetStream insists on a route. So the first gets one that stays silent.
	silent, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, silent.Close()) })
	c := &cluster{servers: map[string]*exec.Cmd{}}
	var clients, routes []string
	for _, name := range []string{"n1", "n2", "n3"} {
		server, at := runServer(t, program, "-js", "-sd", t.TempDir(), "-n", name, "--cluster_name", "test",
			"--cluster", "nats://127.0.0.1:-1", "--routes", cmp.Or(strings.Join(routes, ","), "nats://"+silent.Addr().String()))
		c.servers[name], clients, routes = server, append(clients, at.Nats[0]), append(routes, at.Cluster[0])
	}
	c.urls = strings.Join(clients, ",")
	conn, err := nats.Connect(c.urls, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond))
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	c.js, err = jetstream.New(conn)
	require.NoError(t, err)
	return c
}

// insist repeats a request, which goes unanswered while a leader is being elected.
func insist[T any](t *testing.T, request func(context.Context) (T, error)) (result T) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		var err error
		result, err = request(ctx)
		assert.NoError(c, err)
	}, 2*patience, 50*time.Millisecond)
	return result
}

func (c *cluster) fixture(t *testing.T, config jetstream.StreamConfig) (*fixture, jetstream.Stream) {
	f := fixtureAt(t, c.urls)
	f.js, f.CreateStream = c.js, false
	config.Name, config.Subjects = f.Stream, []string{f.Stream + ".>"}
	return f, insist(t, func(ctx context.Context) (jetstream.Stream, error) { return c.js.CreateStream(ctx, config) })
}

func infoOf(t *testing.T, stream jetstream.Stream) *jetstream.StreamInfo {
	t.Helper()
	return insist(t, func(ctx context.Context) (*jetstream.StreamInfo, error) { return stream.Info(ctx) })
}

func TestCluster(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	for name, config := range map[string]jetstream.StreamConfig{
		"messages":   {MaxMsgs: 2},
		"bytes":      {MaxBytes: 3000},
		"subject":    {MaxMsgsPerSubject: 2, DiscardNewPerSubject: true},
		"work queue": {MaxMsgs: 2, Retention: jetstream.WorkQueuePolicy},
	} {
		t.Run("a message that found no room gets in later, once/"+name, func(t *testing.T) {
			config.Replicas, config.Discard = 3, jetstream.DiscardNew
			f, stream := c.fixture(t, config)
			b := f.start()
			large := func(id string) broker.Message { return broker.Message{ID: id, Name: placed, Data: make([]byte, 1000)} }
			require.NoError(t, errors.Join(b.Publish(t.Context(), large("1")), b.Publish(t.Context(), large("2"))))
			for range 5 {
				require.ErrorIs(t, b.Publish(t.Context(), large("3")), broker.ErrUnavailable)
			}
			require.NoError(t, stream.Purge(t.Context()))
			eventually(t, func() bool { return infoOf(t, stream).State.Msgs == 0 })
			require.NoError(t, b.Publish(t.Context(), large("3")))
			require.NoError(t, f.start().Publish(t.Context(), large("3")), "another process repeats it")
			assert.EqualValues(t, 1, infoOf(t, stream).State.Msgs)
			seen, _ := f.consume(b, nil)
			assert.Equal(t, large("3"), withoutPosition(receive(t, seen)))
		})
	}
	t.Run("a message that is being replicated is not stored again", func(t *testing.T) {
		f, stream := c.fixture(t, jetstream.StreamConfig{Replicas: 3})
		b := f.start()
		var publishers sync.WaitGroup
		for range 8 {
			publishers.Go(func() { assert.NoError(t, b.Publish(t.Context(), message("1"))) })
		}
		publishers.Wait()
		assert.EqualValues(t, 1, infoOf(t, stream).State.Msgs)
		assert.Empty(t, f.log.String())
	})
	t.Run("a stream on one server is reported", func(t *testing.T) {
		f, _ := c.fixture(t, jetstream.StreamConfig{})
		f.start()
		assert.Regexp(t, "level=WARN .*set num_replicas to 3", f.log.String())
	})
}

func TestNothingIsLostWithALeader(t *testing.T) {
	t.Parallel()
	for _, of := range []string{"stream", "consumer"} {
		t.Run(of, func(t *testing.T) {
			t.Parallel()
			c := newCluster(t)
			f, stream := c.fixture(t, jetstream.StreamConfig{Replicas: 3})
			f.RedeliverAfter = time.Second
			b := f.start()

			// The leader dies in a call of handle, while every publisher has messages left.
			ids, leader, killed := numbers(200), make(chan string, 1), make(chan struct{})
			var calls atomic.Int32
			seen, _ := f.consume(b, func(context.Context, broker.Message) error {
				if calls.Add(1) == 20 {
					assert.NoError(t, c.servers[<-leader].Process.Kill())
					close(killed)
				}
				return nil
			})
			consumerInfo := func(ctx context.Context) (*jetstream.ConsumerInfo, error) {
				consumer, err := c.js.Consumer(ctx, f.Stream, durable)
				if err != nil {
					return nil, err
				}
				return consumer.CachedInfo(), nil
			}
			defer func() {
				if t.Failed() {
					t.Logf("%d calls, and this log:\n%s", calls.Load(), f.log)
				}
			}()
			var name string
			eventually(t, func() bool {
				if of == "stream" {
					name = infoOf(t, stream).Cluster.Leader
				} else {
					name = insist(t, consumerInfo).Cluster.Leader
				}
				return name != "" // the first election is over
			})
			leader <- name

			ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
			defer cancel()
			var publishers sync.WaitGroup
			for part := range slices.Chunk(ids, 50) {
				publishers.Go(func() {
					for n, id := range part {
						if n == 40 {
							select {
							case <-killed:
							case <-ctx.Done():
							}
						}
						err := b.Publish(ctx, message(id))
						for errors.Is(err, broker.ErrUnavailable) && ctx.Err() == nil {
							err = b.Publish(ctx, message(id))
						}
						if !assert.NoError(t, err) {
							return
						}
					}
				})
			}
			publishers.Wait()

			for handled := map[string]bool{}; len(handled) < len(ids); {
				m := receive(t, seen)
				require.Contains(t, ids, m.ID)
				require.Equal(t, message(m.ID).Data, m.Data)
				handled[m.ID] = true
			}
			eventually(t, func() bool { info := insist(t, consumerInfo); return info.NumPending == 0 && info.NumAckPending == 0 })
			assert.NotContains(t, f.log.String(), "level=ERROR")
			t.Logf("%d messages: %d stored, %d calls", len(ids), infoOf(t, stream).State.Msgs, calls.Load())
		})
	}
}
