package riverqueue

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/riverqueue/river/rivermigrate"
)

// migrations are those of our own tables, from version 1. Both databases take the same
// SQL. A released migration never changes, and a new one leaves the tables usable by
// the release before it. Times are Unix milliseconds.
func migrations() [][]string {
	return [][]string{{
		`CREATE TABLE fxweave_inbox (
			handler text NOT NULL, message_id text NOT NULL, version integer NOT NULL,
			fingerprint text NOT NULL, result text NOT NULL, created_at bigint NOT NULL,
			PRIMARY KEY (handler, message_id))`,
		`CREATE INDEX fxweave_inbox_age ON fxweave_inbox (created_at)`,
		`CREATE TABLE fxweave_sequence (
			handler text NOT NULL, sequence_key text NOT NULL, last_number bigint NOT NULL,
			PRIMARY KEY (handler, sequence_key))`,
		`CREATE TABLE fxweave_waiting (
			job_id bigint PRIMARY KEY, handler text NOT NULL, sequence_key text NOT NULL, number bigint NOT NULL)`,
		`CREATE INDEX fxweave_waiting_place ON fxweave_waiting (handler, sequence_key, number)`,
		`CREATE TABLE fxweave_schedule (name text PRIMARY KEY, last_tick bigint NOT NULL)`,
		`CREATE TABLE fxweave_broadcast (position bigint PRIMARY KEY, notice text NOT NULL, created_at bigint NOT NULL)`,
	}}
}

// Migrate creates or updates River's tables and the queue's own. It does nothing if they
// are up to date, and several processes may call it at once.
func Migrate(ctx context.Context, db *Database) error {
	if db == nil || db.riverDriver == nil {
		return errNoDatabase
	}
	missing, err := db.missingMigrations(ctx)
	for err == nil && len(missing) > 0 {
		failure := db.migrate(ctx)
		before := missing
		// Each step is a transaction that records its version, so of two processes one
		// fails and can go on from where the other has got to.
		if missing, err = db.missingMigrations(ctx); failure != nil && (err != nil || slices.Equal(missing, before)) {
			err = failure
		}
	}
	if err != nil {
		return fmt.Errorf("riverqueue: migrating: %w", err)
	}
	return nil
}

var errNoDatabase = errors.New("riverqueue: there is no database: make one with riverqueue.SQLite, Postgres or PostgresSQL")

func (d *Database) migrator(ctx context.Context) (migrator, error) {
	schema, err := d.schema(ctx)
	if err != nil {
		return nil, err
	}
	return d.newMigrator(schema.name)
}

func (d *Database) migrate(ctx context.Context) error {
	m, err := d.migrator(ctx)
	if err != nil {
		return err
	}
	if _, err := m.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
		return err
	}
	version, err := d.version(ctx)
	for ; err == nil && version < len(migrations()); version++ {
		err = d.atomically(ctx, func(ctx context.Context, tx session) error {
			for _, statement := range append([]string{
				`CREATE TABLE IF NOT EXISTS fxweave_migration (version integer PRIMARY KEY)`,
				fmt.Sprintf(`INSERT INTO fxweave_migration (version) VALUES (%d)`, version+1),
			}, migrations()[version]...) {
				if _, err := tx.exec(ctx, statement); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return err
}

func (d *Database) version(ctx context.Context) (version int, _ error) {
	exists, err := scanOne(ctx, d.pool(), d.hasTable, []any{"fxweave_migration"}, new(int))
	if exists && err == nil {
		_, err = scanOne(ctx, d.pool(), `SELECT coalesce(max(version), 0) FROM fxweave_migration`, nil, &version)
	}
	return version, err
}

func (d *Database) missingMigrations(ctx context.Context) (missing []string, _ error) {
	m, err := d.migrator(ctx)
	if err != nil {
		return nil, err
	}
	river, err := m.Validate(ctx, nil)
	if err != nil {
		return nil, err
	}
	for _, text := range river.Messages {
		missing = append(missing, "River: "+text)
	}
	version, err := d.version(ctx)
	if version < len(migrations()) {
		missing = append(missing, fmt.Sprintf("fxweave: at version %d of %d", version, len(migrations())))
	}
	return missing, err
}

// prepare makes sure that the database can be used.
func (q *Queue) prepare(ctx context.Context) error {
	if err := q.db.checkPool(ctx); err != nil {
		return err
	}
	schema, err := q.db.schema(ctx)
	if err != nil {
		return fmt.Errorf("riverqueue: %w", err)
	}
	q.warnOfLaterSchema(ctx, schema)
	if err := q.requireMigrations(ctx); err != nil {
		return err
	}
	return q.checkJobSQL(ctx)
}

func (q *Queue) requireMigrations(ctx context.Context) error {
	if q.config.Migrate {
		return Migrate(ctx, q.db)
	}
	missing, err := q.db.missingMigrations(ctx)
	switch {
	case err != nil:
		return fmt.Errorf("riverqueue: reading the versions of the tables: %w", err)
	case len(missing) > 0:
		return fmt.Errorf("riverqueue: the database lacks migrations (%s): run riverqueue.Migrate(ctx, db), or set Config.Migrate",
			strings.Join(missing, "; "))
	}
	return nil
}
