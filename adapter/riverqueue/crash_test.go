package riverqueue_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/natsbroker"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/internal/testing/testlog"
)

const (
	commands      = 5000
	childVariable = "FXWEAVE_TEST_CHILD"
)

func rollsBack(n int) bool { return n%7 == 3 }

// child is what a child process needs to know. It places every other order, from First.
type child struct {
	Driver, DSN, Broker, Stream string
	First                       int
}

type Place struct{ N int }

// runChildIfAsked turns the test binary into a process of the application.
func runChildIfAsked() {
	var c child
	if json.Unmarshal([]byte(os.Getenv(childVariable)), &c) != nil {
		return
	}
	go func() {
		if err := c.run(context.Background()); err != nil {
			log.Fatal(err)
		}
	}()
	_, _ = io.Copy(io.Discard, os.Stdin) // until the parent is gone
	os.Exit(0)
}

func (c child) run(ctx context.Context) error {
	conn, err := connect(c.Driver, c.DSN)
	if err != nil {
		return err
	}
	var q *riverqueue.Queue
	var b *bus.Bus
	err = fx.New(fx.NopLogger, fxweave.Module, riverqueue.Module, natsbroker.Module, fxweave.Contribute(conn.transactions), fx.Populate(&q, &b),
		fx.Supply(conn.database, natsConfig(c.Broker, c.Stream), riverqueue.Config{
			Migrate: true, RedeliverAfter: time.Second, Attempts: 100, Backoff: func(int) time.Duration { return 0 },
			Subscriptions: []riverqueue.Subscription{{Message: Shipped{}}},
		}),
		provide(inboxCommand[Place]{command: handle(func(ctx context.Context, p Place) error {
			order := fmt.Sprintf("%04d", p.N)
			err := errors.Join(conn.write(ctx, "placed "+order), q.Enqueue(ctx, Ship{order}), q.Publish(ctx, Shipped{order}))
			if err == nil && rollsBack(p.N) {
				return errBoom
			}
			return err
		})}),
		provide(inboxCommand[Ship]{command: handle(func(ctx context.Context, m Ship) error { return conn.write(ctx, "queued "+m.Order) })}),
		provide(inboxListener[Shipped]{listener: listen("l", func(ctx context.Context, m Shipped) error { return conn.write(ctx, "published "+m.Order) })}),
	).Start(ctx)
	if err != nil {
		return err
	}

	// Like a client that never got its answers, it sends the last few commands again.
	var placed int
	if err := conn.db.QueryRowContext(ctx, `SELECT coalesce(max(CAST(substr(name, 8) AS integer)), 0) FROM effects
		WHERE name LIKE 'placed %' AND substr(name, 11) IN (`+[]string{"'0','2','4','6','8'", "'1','3','5','7','9'"}[c.First]+`)`).Scan(&placed); err != nil {
		return err
	}
	for n := max(placed-10, c.First); n < commands; {
		if err := bus.Send(riverqueue.WithMessageID(ctx, strconv.Itoa(n)), b, Place{n}); err == nil || errors.Is(err, errBoom) {
			n += 2
		}
	}
	return nil
}

func (c child) start(t *testing.T, program string, output io.Writer) (kill func()) {
	config, err := json.Marshal(c)
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), program)
	cmd.Env, cmd.Stderr = append(os.Environ(), childVariable+"="+string(config)), output
	_, err = cmd.StdinPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	return func() {
		_ = cmd.Process.Kill() // SIGKILL
		_ = cmd.Wait()
		assert.False(t, cmd.ProcessState.Exited(), "a child ended by itself")
	}
}

func TestEveryCommittedCommandHasItsEffectsOnceThroughKillsAndOutages(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs 5,000 commands")
	}
	// The children do without the race detector, under which SQLite is ten times as slow.
	program := filepath.Join(t.TempDir(), "child.exe")
	built, err := exec.CommandContext(t.Context(), "go", "test", "-c", "-race=false", "-o", program).CombinedOutput()
	require.NoError(t, err, "%s", built)

	onBoth(t, func(t *testing.T, s *site) {
		var want []string
		for n := range commands {
			if !rollsBack(n) {
				want = append(want, fmt.Sprintf("placed %04d", n), fmt.Sprintf("queued %04d", n), fmt.Sprintf("published %04d", n))
			}
		}
		slices.Sort(want)

		st, random := newStream(t), rand.New(rand.NewPCG(5, 6))
		var output testlog.Log
		start := func(n int) func() { return child{s.driver, s.dsn, st.Addr(), st.name, n}.start(t, program, &output) }
		running := []func(){start(0), start(1)}
		defer func() {
			running[0]()
			running[1]()
			if text := output.String(); t.Failed() {
				t.Log(text[max(0, len(text)-5000):])
			}
		}()

		// Faults come after random amounts of progress, so a slow machine has as many as a fast one.
		done := func() int { n, _ := strconv.Atoi(s.column(`SELECT count(*) FROM effects`)[0]); return n }
		await := func(what string, holds func() bool) {
			require.Eventually(t, holds, 2*time.Minute, 50*time.Millisecond, what)
		}
		kills, cuts := 0, 0
		for next := 200; next < len(want); next = done() + 100 + random.IntN(400) {
			cut := next < len(want)/2 && random.IntN(3) == 0
			if cut {
				st.Cut()
				cuts++
			}
			await("progress", func() bool { return done() >= next })
			victim := random.IntN(2)
			running[victim]()
			running[victim] = start(victim)
			kills++
			st.Restore()
		}
		await("the end", func() bool {
			return done() >= len(want) && st.acknowledged() && len(s.column(`SELECT id FROM river_job WHERE state <> 'completed' LIMIT 1`)) == 0
		})

		require.Equal(t, want, s.effects())
		assert.Equal(t, len(want)/3, st.count())
		repeats := s.column(`SELECT count(*) FROM river_job WHERE attempt > 1`)[0]
		t.Logf("%d kills, %d cuts, %s jobs run again", kills, cuts, repeats)
		assert.NotEqual(t, "0", repeats, "no kill caught a job")
		assert.Positive(t, cuts)
	})
}
