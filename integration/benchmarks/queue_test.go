package benchmarks

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/metrics"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/tags"
)

// The work is the same for both peers. The sender writes a row and queues a message in one
// transaction, and the worker writes a row in another.
const writeRow = `INSERT INTO items VALUES ($1)`

type (
	submit struct{ N int }
	job    struct{ N int }
)

func (job) MessageName() string { return "job" }
func (job) Kind() string        { return "job" }

// queuePeer is one way to do the work. Its worker calls began first, and ended last.
type queuePeer struct {
	pool         *pgxpool.Pool
	began, ended func()
	send         func(ctx context.Context, n int) error
	start, stop  func(context.Context) error
}

func newQueuePeer(b *testing.B, via string) *queuePeer {
	_, dsn := testdb.Postgres.Source(b)
	pool, err := pgxpool.New(b.Context(), dsn+"&pool_max_conns=20")
	require.NoError(b, err)
	b.Cleanup(pool.Close)
	db, err := riverqueue.Postgres(pool)
	require.NoError(b, err)
	require.NoError(b, riverqueue.Migrate(b.Context(), db))
	_, err = pool.Exec(b.Context(), `CREATE TABLE items (n integer)`)
	require.NoError(b, err)

	p := &queuePeer{pool: pool, began: func() {}, ended: func() {}}
	if via == "river" {
		p.useRiver(b)
	} else {
		p.useFxweave(b, db)
	}
	return p
}

func (p *queuePeer) run(b *testing.B) {
	require.NoError(b, p.start(context.Background()))
	b.Cleanup(func() { assert.NoError(b, p.stop(context.Background())) })
}

func (p *queuePeer) useRiver(b *testing.B) {
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, j *river.Job[job]) error {
		defer p.ended()
		return pgx.BeginFunc(ctx, p.pool, func(tx pgx.Tx) error {
			p.began()
			_, err := tx.Exec(ctx, writeRow, j.Args.N)
			return err
		})
	}))
	client, err := river.NewClient(riverpgxv5.New(p.pool), &river.Config{
		Workers: workers, Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: 10}},
		FetchCooldown: 5 * time.Millisecond, FetchOnlyKnownKinds: true, Logger: slog.New(slog.DiscardHandler),
	})
	require.NoError(b, err)
	p.start, p.stop = client.Start, client.Stop
	p.send = func(ctx context.Context, n int) error {
		return pgx.BeginFunc(ctx, p.pool, func(tx pgx.Tx) error {
			if _, err := tx.Exec(ctx, writeRow, n); err != nil {
				return err
			}
			_, err := client.InsertTx(ctx, tx, job{n}, nil)
			return err
		})
	}
}

type submitHandler struct {
	tags.Command[submit]
	*queuePeer
	queue *riverqueue.Queue
}

func (h submitHandler) Handle(ctx context.Context, s submit) error {
	if _, err := pgxtx.SQL(ctx, h.pool).Exec(ctx, writeRow, s.N); err != nil {
		return err
	}
	return h.queue.Enqueue(ctx, job(s))
}

type jobHandler struct {
	tags.Command[job]
	*queuePeer
}

func (h jobHandler) Handle(ctx context.Context, j job) error {
	h.began()
	transaction.AfterCommit(ctx, func(context.Context) error { h.ended(); return nil })
	_, err := pgxtx.SQL(ctx, h.pool).Exec(ctx, writeRow, j.N)
	return err
}

func (p *queuePeer) useFxweave(b *testing.B, db *riverqueue.Database) {
	var sender handler.Command[submit]
	app := fx.New(fx.NopLogger, fxweave.Module, riverqueue.Module, fx.Supply(p.pool, db, riverqueue.Config{}), fx.Populate(&sender),
		fxweave.Provide(pgxtx.New, given(jobHandler{queuePeer: p}), func(q *riverqueue.Queue) submitHandler { return submitHandler{queuePeer: p, queue: q} }))
	require.NoError(b, app.Err())
	p.start, p.stop = app.Start, app.Stop
	p.send = func(ctx context.Context, n int) error { return sender.Handle(ctx, submit{n}) }
}

// sendAll sends from four goroutines.
func (p *queuePeer) sendAll(b *testing.B, count int) {
	var senders sync.WaitGroup
	for first := range 4 {
		senders.Go(func() {
			for n := first; n < count; n += 4 {
				assert.NoError(b, p.send(b.Context(), n))
			}
		})
	}
	senders.Wait()
}

// BenchmarkQueueThroughput alternates between the peers, in rounds of 2,000 messages, each
// from the first send to the last commit.
func BenchmarkQueueThroughput(b *testing.B) {
	const round = 2000
	var pending sync.WaitGroup
	peers := [2]*queuePeer{newQueuePeer(b, "river"), newQueuePeer(b, "fxweave")}
	for _, p := range peers {
		p.ended = pending.Done
		p.run(b)
	}
	var spent [2]time.Duration
	for b.Loop() {
		for n, p := range peers {
			pending.Add(round)
			start := time.Now()
			p.sendAll(b, round)
			pending.Wait()
			spent[n] += time.Since(start)
		}
	}
	b.ReportMetric(float64(b.N*round)/spent[0].Seconds(), "river-msg/s")
	b.ReportMetric(float64(b.N*round)/spent[1].Seconds(), "fxweave-msg/s")
	b.ReportMetric(float64(spent[0])/float64(spent[1]), "ratio")
}

// BenchmarkQueueLatency measures from the return of the commit to the start of the handler.
func BenchmarkQueueLatency(b *testing.B) {
	began := make(chan time.Time, 1)
	peers := [2]*queuePeer{newQueuePeer(b, "river"), newQueuePeer(b, "fxweave")}
	for _, p := range peers {
		p.began = func() { began <- time.Now() }
		p.run(b)
	}
	var waits [2][]time.Duration
	for b.Loop() {
		for n, p := range peers {
			time.Sleep(20 * time.Millisecond) // until all is idle
			require.NoError(b, p.send(b.Context(), n))
			committed := time.Now()
			waits[n] = append(waits[n], (<-began).Sub(committed))
		}
	}
	for n, name := range []string{"river", "fxweave"} {
		slices.Sort(waits[n])
		b.ReportMetric(float64(waits[n][b.N/2].Microseconds()), name+"-median-µs")
		b.ReportMetric(float64(waits[n][b.N-1].Microseconds()), name+"-max-µs")
	}
	b.ReportMetric(float64(waits[1][b.N/2])/float64(waits[0][b.N/2]), "ratio")
}

// BenchmarkQueueBacklog reports the largest live heap while a backlog drains. Run it with
// -benchtime 1x.
func BenchmarkQueueBacklog(b *testing.B) {
	for _, size := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint("messages=", size), func(b *testing.B) {
			var peak uint64
			for b.Loop() {
				p, ended := newQueuePeer(b, "fxweave"), make(chan struct{})
				p.ended = func() { ended <- struct{}{} }
				p.sendAll(b, size)
				p.run(b)
				live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
				for range size {
					<-ended
					metrics.Read(live)
					peak = max(peak, live[0].Value.Uint64())
				}
			}
			b.ReportMetric(float64(peak)/(1<<20), "peak-MiB")
		})
	}
}

func given[T any](value T) func() T { return func() T { return value } }
