package riverqueue_test

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/natsbroker"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testproxy"
	"github.com/fxweave/fxweave/message"
)

// stream is a JetStream stream that applications reach through a proxy, and the test directly.
type stream struct {
	jetstream.Stream
	*testproxy.Proxy
	t    *testing.T
	name string
	js   jetstream.JetStream
}

func newStream(t *testing.T) *stream {
	address := testdb.Env(t, "FXWEAVE_TEST_NATS", "nats://127.0.0.1:4222")
	u, err := url.Parse(address)
	require.NoError(t, err)
	conn, err := nats.Connect(address)
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	require.NoError(t, err)
	s := &stream{t: t, name: testdb.Name(), js: js, Proxy: testproxy.New(t, u.Host)}
	s.Stream, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: s.name, Subjects: []string{s.name + ".>"}})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, js.DeleteStream(context.Background(), s.name)) })
	return s
}

func natsConfig(addr, stream string) natsbroker.Config {
	return natsbroker.Config{
		URL: "nats://" + addr, Stream: stream, Consumer: "test", RedeliverAfter: time.Second,
		Options: []nats.Option{nats.ReconnectWait(20 * time.Millisecond), nats.ReconnectJitter(0, 0)},
	}
}

func (s *stream) module() fx.Option {
	return fx.Options(natsbroker.Module, fx.Supply(natsConfig(s.Addr(), s.name)))
}

func (s *stream) count() int {
	info, err := s.Info(s.t.Context())
	require.NoError(s.t, err)
	return int(info.State.Msgs)
}

func (s *stream) acknowledged() bool {
	consumers, settled := s.ListConsumers(s.t.Context()), true
	for c := range consumers.Info() {
		settled = settled && c.NumPending == 0 && c.NumAckPending == 0
	}
	return settled && consumers.Err() == nil
}

func TestJetStreamDropsWhatIsRelayedTwiceAndConnectionsGoByName(t *testing.T) {
	t.Parallel()
	s, us, eu := newSite(t, "pgx"), newStream(t), newStream(t)
	p := s.process()
	p.start(riverqueue.Subscriptions(riverqueue.Subscription{Broker: "eu", Message: Shipped{}}),
		us.module(), natsbroker.Named("eu"), fx.Supply(fx.Annotated{Name: "eu", Target: natsConfig(eu.Addr(), eu.name)}),
		provide(listen("l", func(ctx context.Context, e Shipped) error { return p.write(ctx, e.Order) })))

	require.NoError(t, errors.Join(p.Publish(t.Context(), Shipped{"us"}), p.PublishTo(t.Context(), "eu", Shipped{"eu"})))
	s.settle()
	s.exec(`UPDATE river_job SET state = 'available', finalized_at = NULL`) // as after a crash
	s.settle()
	s.eventually("it is acknowledged", eu.acknowledged)
	assert.Equal(t, []int{1, 1}, []int{us.count(), eu.count()})
	assert.Equal(t, []string{"eu"}, s.effects())
}

func TestForeignMessageThatLooksLikeAStatusIsADeadLetter(t *testing.T) {
	t.Parallel()
	s, st := newSite(t, "sqlite"), newStream(t)
	_, err := st.js.PublishMsg(t.Context(), &nats.Msg{Subject: st.name + "." + Shipped{}.MessageName(), Header: nats.Header{"Status": {"503"}}})
	require.NoError(t, err)
	p := s.process()
	p.start(riverqueue.Subscriptions(riverqueue.Subscription{Message: Shipped{}}), st.module(),
		provide(listen("l", func(ctx context.Context, e Shipped) error { return p.write(ctx, e.Order) })))
	require.NoError(t, p.Publish(t.Context(), Shipped{"good"}))
	s.eventually("both are acknowledged", func() bool { return st.count() == 2 && st.acknowledged() })
	assert.Len(t, p.awaitDeadLetters(1), 1)
	assert.Equal(t, []string{"good"}, s.effects())
}

// web is a process whose handler of Ship writes a row, pushes and publishes, in that order.
type web struct {
	*process
	addr    string
	origins journal
}

func startWeb(s *site, st *stream, schedules ...riverqueue.Schedule) *web {
	w := &web{process: s.process()}
	w.config.Schedules = schedules
	var hub *wshub.Hub
	var server *httpapi.Server
	w.start(
		httpapi.Module, httpapi.ServerModule, wshub.Module, st.module(), fx.Populate(&hub, &server),
		fx.Supply(httpapi.Config{}, httpapi.ServerConfig{Addr: "127.0.0.1:0"}, wshub.Config{
			AuthorizeJoin: func(context.Context, string) (bool, error) { return true, nil },
			Routes:        []wshub.Route{wshub.Command[Ship]("ship")},
		}),
		provide(inboxCommand[Ship]{command: handle(func(ctx context.Context, c Ship) error {
			w.origins.add(message.OriginOf(ctx))
			err := errors.Join(w.ship(ctx, c), hub.ToRoom(ctx, "all", Shipped(c)), w.Publish(ctx, Shipped(c)))
			if c.Order == "bad" {
				return errBoom
			}
			return err
		})}),
		fx.Invoke(func(mux *http.ServeMux, api *httpapi.API, ship handler.Command[Ship], hub *wshub.Hub) {
			mux.Handle("POST /ship", httpapi.Command(api, ship))
			mux.Handle("/socket", hub)
		}))
	w.addr = server.Addr().String()
	return w
}

func (w *web) post(order, key string) int {
	r, err := http.NewRequestWithContext(w.Context(), http.MethodPost, "http://"+w.addr+"/ship", strings.NewReader(`{"Order":"`+order+`"}`))
	require.NoError(w, err)
	r.Header.Set("Idempotency-Key", key)
	r.Close = true
	response, err := http.DefaultClient.Do(r)
	require.NoError(w, err)
	require.NoError(w, response.Body.Close())
	return response.StatusCode
}

type frame struct {
	Type    string
	Data    Shipped
	Problem httpapi.Problem
}

// join connects a client to the room, and returns what it receives.
func (w *web) join() (*websocket.Conn, <-chan frame) {
	conn, _, err := websocket.Dial(w.Context(), "ws://"+w.addr+"/socket", nil) //nolint:bodyclose // the library does
	require.NoError(w, err)
	w.Cleanup(func() { _ = conn.CloseNow() })
	frames := make(chan frame, 100)
	go func() {
		defer close(frames)
		for f := (frame{}); wsjson.Read(context.Background(), conn, &f) == nil; f = (frame{}) {
			frames <- f
		}
	}()
	require.NoError(w, wsjson.Write(w.Context(), conn, map[string]any{"type": "join", "id": 1, "room": "all"}))
	require.Equal(w, frame{Type: "reply"}, <-frames)
	return conn, frames
}

func TestClientSeesAPushOnlyWhenTheRowAndTheMessageAreThere(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		st := newStream(t)
		here, there := startWeb(s, st), startWeb(s, st)
		_, frames := there.join()

		st.Cut()
		assert.Equal(t, http.StatusInternalServerError, here.post("bad", "0"))
		assert.Equal(t, http.StatusNoContent, here.post("a", "1"), "a command succeeds while the broker is down")
		assert.Equal(t, []string{"a"}, s.effects())
		s.eventually("a relay has given up once", func() bool {
			return strings.Contains(here.log.String()+there.log.String(), "the outbox is waiting for a broker")
		})
		assert.Empty(t, frames)
		st.Restore()

		for n, order := range []string{"a", "b", "c", "d"} {
			if n > 0 {
				require.Equal(t, http.StatusNoContent, here.post(order, order))
			}
			require.Equal(t, frame{Type: "push", Data: Shipped{order}}, <-frames)
			assert.Equal(t, n+1, st.count())
			assert.Contains(t, s.effects(), order)
		}
	})
}

func TestOneHandlerServesEveryEntryPoint(t *testing.T) {
	t.Parallel()
	s, st := newSite(t, "sqlite"), newStream(t)
	require.NoError(t, riverqueue.Migrate(t.Context(), s.process().database))
	s.exec(`INSERT INTO fxweave_schedule VALUES ('missed', 0)`)
	w := startWeb(s, st, riverqueue.Schedule{Name: "missed", Cron: "@yearly", CatchUp: true, Message: Ship{"schedule"}})
	w.enqueue(Ship{"worker"})
	assert.Equal(t, []int{204, 204, 422}, []int{w.post("http", "key"), w.post("http", "key"), w.post("other", "key")})
	w.origins.await(s, 3)
	s.settle()

	conn, frames := w.join()
	require.NoError(t, wsjson.Write(t.Context(), conn, map[string]any{"type": "call", "id": 2, "name": "ship", "data": Ship{"socket"}}))
	assert.Equal(t, http.StatusInternalServerError, (<-frames).Problem.Status)
	assert.Contains(t, w.log.String(), "set Config.PublishFromWebSocket")

	assert.ElementsMatch(t, []string{"http", "worker", "scheduler", "websocket"}, w.origins.all())
	assert.Equal(t, []string{"http", "schedule", "worker"}, s.effects())
}

func TestPushOfTheLastRequestArrivesBeforeTheSocketCloses(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		st := newStream(t)
		w := startWeb(s, st)
		_, frames := w.join()
		require.Equal(t, http.StatusNoContent, w.post("last", "1"))
		w.stop()
		assert.Equal(t, frame{Type: "push", Data: Shipped{"last"}}, <-frames)
		assert.Equal(t, 1, st.count())
	})
}
