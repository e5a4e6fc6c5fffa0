package health_test

import (
	"context"
	"log/slog"
	"net"
	"net/url"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/natsbroker"
	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/adapter/rediscache"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testproxy"
)

func TestReadyOnlyBetweenAllStartsAndAllStops(t *testing.T) {
	var seen []string
	look := func(p *health.Probes) lifecycle.Func {
		return func(context.Context) error { seen = append(seen, ask(p.Ready())); return nil }
	}
	var probes *health.Probes
	app := fxtest.New(t, fx.NopLogger, fxweave.Module, fx.Populate(&probes),
		fx.Invoke(func(lc fx.Lifecycle, p *health.Probes) { lc.Append(fx.StartStopHook(look(p), look(p))) }),
		health.Module,
		fx.Invoke(func(lc fx.Lifecycle, order *lifecycle.Order, p *health.Probes) { // a part of fxweave may come later
			lc.Append(fx.StartStopHook(order.Add(lifecycle.EntryPoints, look(p), look(p))))
		}))
	app.RequireStart()
	assert.Equal(t, `200 {"status":"ok"}`, ask(probes.Ready()))
	app.RequireStop()
	const before, after = `503 {"status":"starting"}`, `503 {"status":"stopping"}`
	assert.Equal(t, []string{before, before, after, after}, seen)
}

func TestModuleDoesNotMoveTheStartOfOtherParts(t *testing.T) {
	var seen []string
	step := func(name string) lifecycle.Func {
		return func(context.Context) error { seen = append(seen, name); return nil }
	}
	var probes *health.Probes
	app := fxtest.New(t, fx.NopLogger, fxweave.Module, fx.Populate(&probes),
		fx.Invoke(func(lc fx.Lifecycle, order *lifecycle.Order, p *health.Probes) {
			lc.Append(fx.StartStopHook(order.Add(lifecycle.EntryPoints, step("listen"), step("close"))))
			look := func(context.Context) error { seen = append(seen, ask(p.Ready())); return nil }
			lc.Append(fx.StartStopHook(look, look))
		}),
		health.Module)
	app.RequireStart()
	assert.Equal(t, `200 {"status":"ok"}`, ask(probes.Ready()))
	app.RequireStop()
	assert.Equal(t, []string{"listen", `503 {"status":"starting"}`, `503 {"status":"stopping"}`, "close"}, seen)
}

// proxied returns address with a proxy in place of its host.
func proxied(t *testing.T, address string) (string, *testproxy.Proxy) {
	u, err := url.Parse(address)
	require.NoError(t, err)
	proxy := testproxy.New(t, u.Host)
	u.Host = proxy.Addr()
	return u.String(), proxy
}

func await(t *testing.T, p *health.Probes, pattern string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) { assert.Regexp(c, pattern, ask(p.Ready())) }, 30*time.Second, 20*time.Millisecond)
}

func TestEachAdapterShowsItsOutage(t *testing.T) {
	_, source := testdb.Postgres.Source(t)
	natsURL, stream := testdb.Env(t, "FXWEAVE_TEST_NATS", "nats://127.0.0.1:4222"), testdb.Name()
	source, toPostgres := proxied(t, source)
	viaProxy, toNATS := proxied(t, natsURL)
	redisURL, toRedis := proxied(t, testdb.Env(t, "FXWEAVE_TEST_REDIS", "redis://127.0.0.1:6379"))

	pool, err := pgxpool.New(t.Context(), source+"&pool_max_conns=2")
	require.NoError(t, err)
	defer pool.Close()
	options, err := redis.ParseURL(redisURL)
	require.NoError(t, err)
	client := redis.NewClient(options)
	defer func() { assert.NoError(t, client.Close()) }()
	conn, err := nats.Connect(natsURL)
	require.NoError(t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	require.NoError(t, err)
	defer func() { assert.NoError(t, js.DeleteStream(t.Context(), stream)) }()

	var probes *health.Probes
	app := fxtest.New(t, fx.NopLogger, fxweave.Module, riverqueue.Module, natsbroker.Module, wshub.Module, httpapi.Module, httpapi.ServerModule,
		fx.Provide(riverqueue.Postgres), fxweave.Provide(pgxtx.New),
		fx.Supply(pool, slog.New(slog.DiscardHandler), riverqueue.Config{Migrate: true}, wshub.Config{}, httpapi.Config{}, httpapi.ServerConfig{Addr: "127.0.0.1:0"},
			natsbroker.Config{URL: viaProxy, Stream: stream, CreateStream: true, Options: []nats.Option{nats.ReconnectWait(10 * time.Millisecond)}},
			health.Config{Checks: []health.Check{rediscache.Health(client), pgxtx.Health(pool)}}),
		fx.Populate(&probes), health.Module)
	defer app.RequireStart().RequireStop()
	const well = `200 {"status":"ok","checks":{"http":"ok","nats":"ok","postgres":"ok","queue":"ok","redis":"ok","websocket":"ok"}}`
	await(t, probes, well)

	for _, outage := range []struct {
		proxy *testproxy.Proxy
		begin func()
		want  string
	}{
		{toNATS, toNATS.Cut, `200 {"status":"degraded".*"nats":"failing"`},
		{toNATS, toNATS.Stall, `200 {"status":"degraded".*"nats":"failing"`},
		{toRedis, toRedis.Cut, `200 {"status":"degraded".*"redis":"failing"`},
		{toPostgres, toPostgres.Cut, `503 {"status":"failing".*"postgres":"failing","queue":"failing"`},
	} {
		outage.begin()
		await(t, probes, outage.want)
		assert.Equal(t, `200 {"status":"ok","checks":{"http":"ok"}}`, ask(probes.Live()))
		outage.proxy.Cut() // what a stall has swallowed is lost
		outage.proxy.Restore()
		await(t, probes, well)
	}

	for range 2 {
		held, err := pool.Acquire(t.Context())
		require.NoError(t, err)
		defer held.Release()
	}
	await(t, probes, `"postgres":"failing","queue":"ok"`)
}

func TestARingWithAShardDownFails(t *testing.T) {
	address, err := url.Parse(testdb.Env(t, "FXWEAVE_TEST_REDIS", "redis://127.0.0.1:6379"))
	require.NoError(t, err)
	proxy := testproxy.New(t, address.Host)
	ring := redis.NewRing(&redis.RingOptions{
		Addrs: map[string]string{"a": address.Host, "b": proxy.Addr()}, HeartbeatFrequency: 10 * time.Millisecond, MaxRetries: -1, Dialer: new(net.Dialer).DialContext,
	})
	defer func() { assert.NoError(t, ring.Close()) }()
	check := rediscache.Health(ring)
	require.NoError(t, check.Run(t.Context()))
	proxy.Cut()
	require.Error(t, check.Run(t.Context()))
	require.Eventually(t, func() bool { return ring.Len() == 1 }, 30*time.Second, 10*time.Millisecond)
	assert.ErrorContains(t, check.Run(t.Context()), "a shard of the ring is down")
}
