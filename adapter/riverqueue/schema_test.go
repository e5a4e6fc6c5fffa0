package riverqueue_test

import (
	"context"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/internal/testing/testproxy"
)

func (s *site) schema() string { return s.column(`SELECT current_schema()`)[0] }

// with returns the site as a process sees it that connects in another way.
func (s *site) with(change func(*url.URL, url.Values)) *site {
	u, err := url.Parse(s.dsn)
	require.NoError(s, err)
	query := u.Query()
	change(u, query)
	u.RawQuery = query.Encode()
	other := *s
	other.dsn = u.String()
	return &other
}

func (s *site) searching(path ...string) *site {
	return s.with(func(_ *url.URL, query url.Values) { query.Set("search_path", strings.Join(path, ",")) })
}

func onPostgres(t *testing.T, test func(*testing.T, *site)) { on(t, test, "pgx", "pgsql") }

func TestQueueInALaterSchemaIsNeitherSharedNorAbandoned(t *testing.T) {
	onPostgres(t, func(t *testing.T, own *site) {
		later := newSite(t, own.driver)
		other := later.process()
		other.start(provide(handle(other.ship)))
		both := own.searching(own.schema(), later.schema())

		p := both.process()
		require.NoError(t, p.build())
		assert.ErrorContains(t, p.app.Start(t.Context()), "whose search_path is only")
		assert.ErrorContains(t, riverqueue.Migrate(t.Context(), p.database), later.schema())

		require.NoError(t, riverqueue.Migrate(t.Context(), own.process().database))
		p = both.process()
		p.start(provide(handle(p.ship))).enqueue(Ship{"mine"})
		own.settle()
		assert.Equal(t, []string{"mine"}, own.effects())
		assert.Empty(t, later.states())
		assert.Empty(t, p.log.String())
	})
}

func (s *site) dropOwnTables() {
	s.exec(`DROP TABLE fxweave_migration, fxweave_inbox, fxweave_sequence, fxweave_waiting, fxweave_schedule, fxweave_broadcast`)
}

func TestTablesOfAnotherRiverClientInALaterSchemaAreLeftAlone(t *testing.T) {
	onPostgres(t, func(t *testing.T, own *site) {
		later := newSite(t, own.driver)
		require.NoError(t, riverqueue.Migrate(t.Context(), later.process().database))
		later.dropOwnTables()
		p := own.searching(own.schema(), later.schema()).process()
		p.start(provide(handle(p.ship))).enqueue(Ship{"mine"})
		own.settle()
		assert.Equal(t, []string{"mine"}, own.effects())
		assert.Empty(t, later.states())
	})
}

// Without being told its schema, River used the later one's tables, while ours were made in the first.
func TestApplicationWhoseMessagesAreInALaterSchemaKeepsThem(t *testing.T) {
	onPostgres(t, func(t *testing.T, own *site) {
		later := newSite(t, own.driver)
		sender := later.process().start()
		sender.stop()
		sender.enqueue(Ship{"before"})
		for _, table := range later.column(`SELECT tablename FROM pg_tables WHERE schemaname = current_schema() AND tablename LIKE 'fxweave%'`) {
			later.exec(`ALTER TABLE ` + table + ` SET SCHEMA ` + own.schema())
		}

		p := own.searching(own.schema(), later.schema()).process()
		p.config.PollInterval = time.Hour
		p.start(provide(handle(p.ship)))
		later.settle()
		p.enqueue(Ship{"after"})
		later.settle()
		assert.Equal(t, []string{"after", "before"}, own.effects())
		assert.Contains(t, p.log.String(), "a later schema")
	})
}

func TestSchemaMayHaveANameThatRiversClientRefuses(t *testing.T) {
	onPostgres(t, func(t *testing.T, s *site) {
		for _, suffix := range []string{"-odd", "Upper"} {
			name := pgx.Identifier{s.schema() + suffix}.Sanitize()
			s.exec(`CREATE SCHEMA ` + name)
			t.Cleanup(func() {
				_, err := s.db.ExecContext(context.Background(), `DROP SCHEMA `+name+` CASCADE`)
				assert.NoError(t, err)
			})
			p := s.searching(name, s.schema()).process()
			p.config.PollInterval = time.Hour
			p.start(provide(handle(p.ship))).enqueue(Ship{suffix})
			s.eventually("it is handled", func() bool { return len(s.column(`SELECT id FROM `+name+`.river_job WHERE state = 'completed'`)) == 1 })
		}
	})
}

func TestQueueThatWasNeverStartedCanStageInATransactionOnAPoolOfOne(t *testing.T) {
	onPostgres(t, func(t *testing.T, s *site) {
		require.NoError(t, riverqueue.Migrate(t.Context(), s.process().database))
		p := s.with(func(_ *url.URL, query url.Values) { query.Set("pool_max_conns", "1") }).process()
		require.NoError(t, p.build())
		require.NoError(t, p.run(func(ctx context.Context) error { return p.Enqueue(ctx, Ship{}) }))
		assert.Equal(t, []string{"available"}, s.states())
	})
}

func TestQueueOutlivesConnectionsThatGoSilent(t *testing.T) {
	t.Parallel()
	for what, text := range map[string]string{
		"renewing leases failed":               "SET attempted_at = statement",
		"could not record its tick":            "WHERE fxweave_schedule.last_tick",
		"Error fetching jobs":                  "locked_jobs AS",
		"looking for stranded messages failed": "AND queue > ",
	} {
		t.Run(what, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, "pgx")
			var proxy *testproxy.Proxy
			p := s.with(func(u *url.URL, query url.Values) {
				proxy = testproxy.New(t, u.Host)
				u.Host = proxy.Addr()
				query.Set("sslmode", "disable")
				query.Set("default_query_exec_mode", "describe_exec") // each statement's text is sent
			}).process()
			var runs journal
			p.config.RedeliverAfter = time.Second
			p.config.Schedules = []riverqueue.Schedule{{Name: "s", Every: 200 * time.Millisecond, Message: Ship{}}}
			p.start(provide(handle(func(context.Context, Ship) error { runs.add(); return nil })))
			defer proxy.Restore()
			proxy.StallNext(text)
			s.eventually("the stall is logged", func() bool { return strings.Contains(p.log.String(), what) })
			runs.await(s, len(runs.all())+2)
		})
	}
}
