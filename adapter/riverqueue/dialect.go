package riverqueue

// dialect holds the SQL that the two databases do not share.
type dialect struct {
	now        string
	leaseAge   string // in seconds
	skipLocked string
	hasTable   string // $1

	// seconds and withDue are formats: a time as Unix seconds, and metadata with such a number as fxweave_due.
	seconds, withDue string

	// freshMetadata is a job's metadata less the record of its cancellation, its snoozes and its failure.
	freshMetadata string

	// notify tells River's listeners of new jobs. $1 is its payload, and $2 River's Config.Schema.
	notify string
}

var (
	postgresDialect = dialect{
		now:           `statement_timestamp()`, // now() is when the transaction began
		leaseAge:      `extract(epoch FROM now() - attempted_at)::float8`,
		seconds:       `extract(epoch FROM %s)::float8`,
		withDue:       `(%s) || jsonb_build_object('fxweave_due', %s)`,
		skipLocked:    `FOR UPDATE SKIP LOCKED`,
		hasTable:      `SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = $1`,
		freshMetadata: `metadata - 'cancel_attempted_at' - 'snoozes' - 'fxweave_failed'`,
		notify:        `SELECT pg_notify(coalesce(nullif($2, ''), current_schema()) || '.river_insert', $1)`,
	}
	sqliteDialect = dialect{
		now:           `datetime('now', 'subsec')`,
		leaseAge:      `(julianday('now') - julianday(attempted_at)) * 86400`,
		seconds:       `unixepoch(%s, 'subsec')`,
		withDue:       `jsonb_set(%s, '$.fxweave_due', %s)`,
		hasTable:      `SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = $1`,
		freshMetadata: `jsonb_remove(metadata, '$.cancel_attempted_at', '$.snoozes', '$.fxweave_failed')`,
		notify:        `INSERT INTO river_notification (topic, payload) VALUES ($2 || 'river_insert', $1)`,
	}
)
