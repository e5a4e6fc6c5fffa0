// Shop is a small service on fxweave. It sells products, ships each order from a queue, and shows
// the shipments live. Its handlers hold no transaction, cache or retry code. Run it with -h.
package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"flag"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/examples/shop/catalog"
	"github.com/fxweave/fxweave/examples/shop/feed"
	"github.com/fxweave/fxweave/examples/shop/orders"
	"github.com/fxweave/fxweave/examples/shop/platform"
	"github.com/fxweave/fxweave/examples/shop/reports"
	"github.com/fxweave/fxweave/examples/shop/shipping"
	"github.com/fxweave/fxweave/examples/shop/web"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/standard"
)

func main() {
	var (
		addr           = setting("addr", "127.0.0.1:8080", "where to listen")
		db             = setting("db", "shop.db", "an SQLite file, or a PostgreSQL URL")
		adminToken     = setting("admin-token", "", "the bearer token for adding products; by default one is made up and logged")
		redisURL       = setting("redis", "", "a Redis URL, for a cache that several processes can share")
		natsURL        = setting("nats", "", "a NATS URL, to publish shipments to")
		name           = setting("name", "shop", "the prefix of the keys in Redis, and the name of the stream in NATS")
		redeliverAfter = flag.Duration("redeliver-after", 30*time.Second, "how long the message of a killed worker waits")
		reportEvery    = flag.Duration("report-every", time.Minute, "how often to log a report")
		linger         = flag.Duration("linger", 0, "how long to go on serving once /readyz says that the shop is stopping")
	)
	flag.Parse()

	logger := slog.New(slog.NewTextHandler(os.Stderr, nil))
	if *adminToken == "" {
		*adminToken = rand.Text()
		logger.Info("made up an admin token", "token", *adminToken)
	}
	if *redisURL == "" {
		logger.Info("the cache is in memory: to run several processes, give them -redis")
	}

	app := fx.New(
		fx.NopLogger,
		fxweave.Module,
		standard.Module,
		standard.Configure(authorize.Strict()),
		riverqueue.Module,
		fx.Supply(logger, riverqueue.Config{Migrate: true, RedeliverAfter: *redeliverAfter}, health.Config{Linger: *linger}),

		platform.Database(*db),
		platform.Cache(*redisURL, *name),
		catalog.Module,
		orders.Module,
		shipping.Module,
		reports.Module(*reportEvery),
		feed.Module(*natsURL, *name),
		web.Module(*addr, *adminToken),
		health.Module, // last, so that the shop is ready only while all the rest runs
	)
	if err := run(app); err != nil {
		logger.Error("the shop has failed", "error", err)
		os.Exit(1)
	}
}

// run is app.Run, but returns the error, for which Fx would need a logger.
func run(app *fx.App) error {
	interrupted, release := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer release()
	starting, cancel := context.WithTimeout(interrupted, app.StartTimeout())
	defer cancel()
	if err := app.Start(starting); err != nil {
		return err
	}
	<-interrupted.Done()
	stopping, cancel := context.WithTimeout(context.Background(), app.StopTimeout())
	defer cancel()
	return app.Stop(stopping)
}

// setting is a flag that can also come from the environment, as -admin-token from SHOP_ADMIN_TOKEN.
func setting(name, fallback, usage string) *string {
	variable := "SHOP_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
	value := flag.String(name, fallback, usage+" ($"+variable+")")
	*value = cmp.Or(os.Getenv(variable), fallback) // not as the default, which -h would print
	return value
}
