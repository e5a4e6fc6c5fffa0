package riverqueue_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/tags"
)

func (s *site) states() []string { return s.column(`SELECT state FROM river_job ORDER BY id`) }

func TestMessageIsCompletedByTheCommitOfItsHandler(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		var seen journal
		p := s.process()
		p.start(provide(handle(func(ctx context.Context, _ Ship) error {
			transaction.AfterCommit(ctx, func(context.Context) error { seen.add(s.states()); return nil })
			return nil
		})))
		sender := s.process().start()
		sender.enqueue(Ship{}) // it has no handler, so a first job is replaced by a second
		assert.Equal(t, []string{"[completed completed]"}, seen.await(s, 1))
	})
}

func TestOfTwoAttemptsThatOverlapOnlyOneCommits(t *testing.T) {
	on(t, func(t *testing.T, s *site) {
		var runs journal
		release := make(chan struct{})
		p := s.process()
		p.start(provide(handle(func(ctx context.Context, c Ship) error {
			if runs.add() == 1 {
				<-release
			}
			return p.ship(ctx, c)
		})))
		p.enqueue(Ship{"once"})
		runs.await(s, 1)
		s.exec(`UPDATE river_job SET state = 'available'`) // as a process does that takes it for lost
		s.settle()
		close(release)
		s.eventually("the first gives way", func() bool { return strings.Contains(p.log.String(), "another had completed") })
		assert.Equal(t, []string{"once"}, s.effects())
		assert.Equal(t, []string{"completed"}, s.states())
	}, "pgx", "pgsql")
}

func TestFailureAfterTheCommitIsADeadLetterAndNotTriedAgain(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process()
		var mended atomic.Bool
		feed := subscribe(p, Shipped{}, provide(handle(func(ctx context.Context, e Shipped) error { return p.write(ctx, e.Order) })),
			fxweave.Contribute(contributor.New("late", interceptor.After(func(context.Context, *interceptor.Invocation, Shipped) error {
				if mended.Load() {
					return nil
				}
				return errBoom
			}))))
		p.enqueue(Shipped{"queued"})
		require.NoError(t, feed(shippedEnvelope, false))
		dead := p.awaitDeadLetters(2)
		assert.Equal(t, []string{"a", "queued"}, s.effects())

		mended.Store(true)
		for _, d := range dead {
			assert.Regexp(t, "its handler had committed.*boom", d.Error)
			require.NoError(t, p.Replay(t.Context(), d.ID))
		}
		s.settle()
		assert.Equal(t, []string{"completed", "completed"}, s.states())
	})
}

func TestHandlerMayLeaveRowsOpen(t *testing.T) {
	on(t, func(t *testing.T, s *site) {
		p := s.process()
		p.config.Attempts = 1
		p.start(provide(handle(func(ctx context.Context, c Ship) error {
			err := p.ship(ctx, c)
			rows, errRows := transaction.SQL(ctx, p.connection.db).QueryContext(ctx, `SELECT 1 UNION SELECT 2`) //nolint:rowserrcheck,sqlclosecheck // that is the test
			rows.Next()
			return errors.Join(err, errRows)
		})))
		p.enqueue(Ship{"a"})
		s.settle()
		assert.Equal(t, []string{"a"}, s.effects(), p.log.String())
	}, "sqlite", "pgsql")
}

func TestHandlerThatIsCancelledByAShortStopLosesNoAttempt(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	var began journal
	p := s.process()
	p.start(provide(handle(func(ctx context.Context, _ Ship) error {
		began.add()
		<-ctx.Done()
		time.Sleep(300 * time.Millisecond) // longer than the stop waits before it goes on
		return ctx.Err()
	}))).enqueue(Ship{})
	began.await(s, 1)
	short, cancel := context.WithTimeout(t.Context(), 2*time.Second)
	defer cancel()
	require.Error(t, p.app.Stop(short))
	s.eventually("it is queued again", func() bool {
		return len(s.column(`SELECT id FROM river_job WHERE state = 'available' AND attempt = 0`)) == 1
	})
}

type withOptions struct {
	command[Ship]
	options sql.TxOptions
}

func (h withOptions) TransactionOptions() sql.TxOptions { return h.options }

func TestTransactionThatCannotCompleteItsMessageStillCommits(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		options   sql.TxOptions
		statement string
	}{
		"serializable":        {sql.TxOptions{Isolation: sql.LevelSerializable}, `SELECT 1`},
		"repeatable read":     {statement: `SET TRANSACTION ISOLATION LEVEL REPEATABLE READ`},
		"read-only":           {statement: `SET TRANSACTION READ ONLY`},
		"another role":        {statement: `SET LOCAL ROLE pg_read_all_data`},
		"another search path": {statement: `SET LOCAL search_path = pg_catalog`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, "pgx")
			var runs atomic.Int32
			p := s.process()
			p.config.RedeliverAfter = time.Second
			p.start(provide(withOptions{options: c.options, command: handle(func(ctx context.Context, _ Ship) error {
				runs.Add(1)
				_, err := pgxtx.SQL(ctx, p.pool).Exec(ctx, c.statement+`; SELECT 1`)
				s.awaitRenewal()
				return err
			})}))
			p.enqueue(Ship{})
			s.settle()
			assert.Equal(t, []string{"completed"}, s.states())
			assert.EqualValues(t, 1, runs.Load())
		})
	}
}

func (s *site) awaitRenewal() {
	const lease = `SELECT attempted_at FROM river_job`
	first := s.column(lease)[0]
	s.eventually("the lease is renewed", func() bool { return s.column(lease)[0] != first })
}

func TestDeferredTransactionThatHasOnlyReadStillCommitsOnSQLite(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	s.dsn = strings.TrimSuffix(s.dsn, "&_txlock=immediate")
	var runs atomic.Int32
	p := s.process()
	p.connection.db.SetMaxOpenConns(4)
	p.start(provide(handle(func(ctx context.Context, _ Ship) error {
		runs.Add(1)
		err := transaction.SQL(ctx, p.connection.db).QueryRowContext(ctx, `SELECT count(*) FROM effects`).Scan(new(int))
		s.exec(`INSERT INTO effects VALUES ('another writer')`)
		return err
	})))
	p.enqueue(Ship{})
	s.settle()
	assert.EqualValues(t, 1, runs.Load())
}

func TestMessageIsTriedAgainIfASecondDatabaseFailsToCommit(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		other := testdb.Postgres.Open(t)
		_, err := other.ExecContext(t.Context(), `CREATE TABLE once (n int UNIQUE DEFERRABLE INITIALLY DEFERRED); INSERT INTO once VALUES (1), (3)`)
		require.NoError(t, err)
		var runs journal
		for n, readOnly := range []bool{false, true} {
			p := s.process()
			p.start(provide(withOptions{options: sql.TxOptions{ReadOnly: readOnly}, command: handle(func(ctx context.Context, _ Ship) error {
				return transaction.Run(ctx, transaction.SQLManager(other), nil, func(ctx context.Context) error {
					_, err := transaction.SQL(ctx, other).ExecContext(ctx, `INSERT INTO once VALUES ($1)`, runs.add())
					return err
				})
			})}))
			p.enqueue(Ship{})
			s.settle()
			p.stop()
			assert.Len(t, runs.all(), 2*(n+1))
		}
	})
}

func TestServerEndsATransactionThatHasCompletedAMessageAndNeverCommits(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	p := s.process()
	require.NoError(t, riverqueue.Migrate(t.Context(), p.database))
	s.exec(`CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS
		$$BEGIN INSERT INTO effects VALUES (current_setting('idle_in_transaction_session_timeout')); RETURN NEW; END$$`)
	s.exec(`CREATE TRIGGER note BEFORE UPDATE ON river_job FOR EACH ROW WHEN (NEW.state = 'completed') EXECUTE FUNCTION note()`)
	p.start(provide(handle(func(context.Context, Ship) error { return nil }))).enqueue(Ship{})
	s.settle()
	assert.Equal(t, []string{"30s"}, s.effects())
}

type untransacted struct {
	command[Shipped]
	tags.NoTransaction
}

// Each transaction keeps every process from renewing its leases for longer than they last.
func TestLongTransactionsOnSQLiteRepeatNoMessage(t *testing.T) {
	t.Parallel()
	for _, processes := range []int{1, 2} {
		t.Run(fmt.Sprint(processes, " processes"), func(t *testing.T) {
			t.Parallel()
			s := newSite(t, "sqlite")
			var runs journal
			var p *process
			for range processes {
				p = s.process()
				p.config.RedeliverAfter, p.config.Workers = time.Second, 2
				p.start(
					provide(handle(func(_ context.Context, c Ship) error {
						runs.add(c.Order)
						time.Sleep(1200 * time.Millisecond)
						return nil
					})),
					provide(untransacted{command: handle(func(_ context.Context, e Shipped) error { runs.add(e.Order); return nil })}))
			}
			var want []string
			require.NoError(t, p.run(func(ctx context.Context) (err error) {
				for n := range 4 {
					long, short := fmt.Sprint("long ", n), fmt.Sprint("short ", n)
					want, err = append(want, long, short), errors.Join(err, p.Enqueue(ctx, Shipped{short}), p.Enqueue(ctx, Ship{long}))
				}
				return err
			}))
			s.settle()
			assert.ElementsMatch(t, want, runs.all())
		})
	}
}

func TestEarlyMessageKeepsATruthfulTime(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var seen journal
		p := s.process().start(provide(ledger{seen: &seen}))
		p.enqueue(Entry{"a", 2})
		s.eventually("it waits", func() bool { return len(s.column(`SELECT job_id FROM fxweave_waiting`)) == 1 })
		p.enqueue(Entry{"a", 1})
		assert.Equal(t, []string{"a 1", "a 2"}, seen.await(s, 2))
		assert.Empty(t, s.column(`SELECT id FROM river_job WHERE scheduled_at < '2020-01-01'`))
	})
}

func TestStartIsRefusedIfRiversTablesHaveChanged(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		require.NoError(t, riverqueue.Migrate(t.Context(), s.process().database))
		s.exec(`ALTER TABLE river_job RENAME COLUMN attempted_at TO began_at`)
		p := s.process()
		require.NoError(t, p.build())
		err := p.app.Start(t.Context())
		assert.ErrorContains(t, err, "River's tables are not as this release of fxweave expects")
		assert.ErrorContains(t, err, "attempted_at")
	})
}

func TestStartIsRefusedIfRiverWritesTimesInAnotherForm(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	require.NoError(t, riverqueue.Migrate(t.Context(), s.process().database))
	s.exec(`CREATE TRIGGER as_number AFTER INSERT ON river_job BEGIN UPDATE river_job SET scheduled_at = unixepoch(scheduled_at); END`)
	p := s.process()
	require.NoError(t, p.build())
	assert.ErrorContains(t, p.app.Start(t.Context()), "stores times in another form")
	assert.Empty(t, s.states())
}
