package riverqueue

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

// schema is where River's tables are. It is zero on SQLite.
//
// River is told its name. Left to the search path, it would take the tables of a later schema for
// its own, and with them another application's messages.
type schema struct {
	name string

	// first is the first schema of the search path, which has the fxweave_* tables. It differs from
	// name only where a release that did not tell River its schema has made them.
	first string
}

// riverSchemaName is what River's client accepts. Its migrator accepts any name.
var riverSchemaName = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_]{0,45}$`)

// forClient returns River's Config.Schema. Without one the search path leads River to the same
// tables, once they have been made.
func (s schema) forClient() string {
	if riverSchemaName.MatchString(s.name) {
		return s.name
	}
	return ""
}

// schema returns where River's tables are. The first answer that the database gives is cached.
func (d *Database) schema(ctx context.Context) (schema, error) {
	if known := d.knownSchema.Load(); known != nil {
		return *known, nil
	}
	from := d
	if transaction.Active(ctx) { // it may have the pool's last connection, and a search path of its own
		var err error
		if from, err = d.forBookkeeping(); err != nil {
			return schema{}, err
		}
		defer from.postgres.Close()
	}
	found, err := findSchema(ctx, from.pool())
	if err == nil {
		d.knownSchema.Store(&found)
	}
	return found, err
}

func findSchema(ctx context.Context, pool session) (schema, error) {
	type entry struct {
		name           string
		river, fxweave bool
	}
	var path []entry
	var e entry
	err := pool.scan(ctx, `SELECT name::text,
		EXISTS (SELECT 1 FROM pg_tables WHERE schemaname = name AND tablename = 'river_job'),
		EXISTS (SELECT 1 FROM pg_tables WHERE schemaname = name AND tablename = 'fxweave_migration')
		FROM unnest(current_schemas(false)) WITH ORDINALITY AS path (name, place) ORDER BY place`,
		nil, []any{&e.name, &e.river, &e.fxweave}, func() { path = append(path, e) })
	switch {
	case err != nil:
		return schema{}, fmt.Errorf("reading the search path: %w", err)
	case len(path) == 0:
		return schema{}, errors.New("no schema of the search path exists: create one, or correct search_path")
	}
	first := path[0]
	at := slices.IndexFunc(path, func(e entry) bool { return e.river })
	if at <= 0 {
		return schema{first.name, first.name}, nil
	}
	later := path[at]
	if first.fxweave {
		return schema{later.name, first.name}, nil
	}
	inUse := slices.ContainsFunc(path, func(e entry) bool { return e.fxweave })
	if !inUse { // the tables may be those of a River client that has nothing to do with us
		table := pgx.Identifier{later.name, "river_job"}.Sanitize()
		if _, err = scanOne(ctx, pool, `SELECT has_table_privilege($1, 'SELECT')`, []any{table}, &inUse); inUse && err == nil {
			inUse, err = scanOne(ctx, pool, `SELECT 1 FROM `+table+` WHERE `+ourJobs+` LIMIT 1`, nil, new(int))
		}
	}
	if inUse && err == nil {
		err = fmt.Errorf("the first schema of the search path, %[1]q, has no queue, and the later schema %[2]q has one, which may be another application's: "+
			"if it is this one's, put %[2]q first; for a queue of its own, run riverqueue.Migrate once on a pool whose search_path is only %[1]q",
			first.name, later.name)
	}
	return schema{first.name, first.name}, err
}

func (q *Queue) warnOfLaterSchema(ctx context.Context, s schema) {
	if s.name != s.first {
		q.config.Logger.WarnContext(ctx, "riverqueue: the messages are in a later schema of the search path, where another application could take them: "+
			"when none is left, run riverqueue.Migrate once on a pool whose search_path is only the first schema, and restart",
			"first", s.first, "later", s.name)
	}
}
