package transaction_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"flag"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"
	"modernc.org/sqlite"
	"pgregory.net/rapid"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

// parityEngine has the statements that differ between databases.
type parityEngine struct {
	testdb.Engine
	params      string
	blob, time  string   // column types
	reads       []string // of its own types, and with several result sets where it has them
	failingRead string   // fails at the row whose id is 3
	slow        string
	setVariable string
	getVariable string
}

var parityEngines = []parityEngine{{
	Engine: testdb.SQLite, blob: "BLOB", time: "DATETIME",
	reads:       []string{"SELECT x'', 1.5, NULL, 'a' UNION ALL SELECT 1, 'b', x'00', NULL", "SELECT 1; SELECT id FROM things ORDER BY id"},
	failingRead: "SELECT abs(-9223372036854775807 - (id = 3)) FROM things ORDER BY id",
	slow:        "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT max(n) FROM c",
	setVariable: "PRAGMA cache_size = 77", getVariable: "PRAGMA cache_size",
}, {
	Engine: testdb.Postgres, blob: "BYTEA", time: "TIMESTAMPTZ",
	reads: []string{`SELECT ARRAY[id, 2], '{"a": 1}'::jsonb, '1 day'::interval, 'NaN'::float4, 'infinity'::date,
		'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid FROM things ORDER BY id`, "SELECT FROM things"},
	failingRead: "SELECT 6 / (3 - n) FROM generate_series(1, 5) n",
	slow:        "SELECT pg_sleep(2)",
	setVariable: "SET lock_timeout = 7777", getVariable: "SHOW lock_timeout",
}, {
	Engine: testdb.MariaDB, params: "&multiStatements=true&parseTime=true", blob: "BLOB", time: "DATETIME(6)",
	reads: []string{"SELECT CAST(18446744073709551615 AS UNSIGNED), b'101', CAST(1.5 AS FLOAT), TIME '10:11:12' FROM things",
		"SELECT id FROM things ORDER BY id; SELECT s, b FROM things WHERE id < 0; DO 1; SELECT s, f, id FROM things ORDER BY id"},
	failingRead: "SELECT id FROM things ORDER BY id; SELECT (SELECT 1 UNION SELECT 2 FROM DUAL WHERE id = 3) FROM things ORDER BY id",
	slow:        "SELECT SLEEP(2)",
	setVariable: "SET @kept = 77", getVariable: "SELECT @kept",
}}

func onEachParityEngine(t *testing.T, test func(t *testing.T, e parityEngine, db *sql.DB)) {
	t.Helper()
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		require.NoError(t, flag.Set("rapid.seed", "20261221"))
	}
	for _, e := range parityEngines {
		t.Run(e.Name, func(t *testing.T) {
			name, dsn := e.Source(t)
			db, err := sql.Open(name, dsn+e.params)
			require.NoError(t, err)
			t.Cleanup(func() { require.NoError(t, db.Close()) })
			_, err = db.ExecContext(t.Context(), "CREATE TABLE things (id INTEGER PRIMARY KEY, i BIGINT, f DOUBLE PRECISION, "+
				"d DECIMAL(10, 2), s VARCHAR(20), ok BOOLEAN, b "+e.blob+", at "+e.time+")")
			require.NoError(t, err)
			test(t, e, db)
		})
	}
}

// bind numbers the placeholders for PostgreSQL.
func (e parityEngine) bind(query string) string {
	for n := 1; e.Name == testdb.Postgres.Name && strings.Contains(query, "?"); n++ {
		query = strings.Replace(query, "?", fmt.Sprint("$", n), 1)
	}
	return query
}

// transcript is all that the application has seen.
type transcript []string

func (tr *transcript) add(format string, args ...any) {
	*tr = append(*tr, fmt.Sprintf(format, args...))
}

// ok records an error by its text, and by what errors.Is and errors.As find in it.
func (tr *transcript) ok(what string, err error) bool {
	tr.add("%s: %T %v", what, err, err)
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		tr.add("postgres %s %s", e.Code, e.ConstraintName)
	} else if e, ok := errors.AsType[*mysql.MySQLError](err); ok {
		tr.add("mysql %d", e.Number)
	} else if e, ok := errors.AsType[*sqlite.Error](err); ok {
		tr.add("sqlite %d", e.Code())
	}
	for _, known := range []error{errBoom, sql.ErrNoRows, sql.ErrTxDone, sql.ErrConnDone, context.Canceled} {
		if errors.Is(err, known) {
			tr.add("is %v", known)
		}
	}
	return err == nil
}

func (tr *transcript) columns(rows *sql.Rows) {
	types, err := rows.ColumnTypes()
	tr.ok("column types", err)
	for _, c := range types {
		tr.add("%s %s %v, length %s, nullable %s, size %s", c.Name(), c.DatabaseTypeName(), c.ScanType(),
			fmt.Sprint(c.Length()), fmt.Sprint(c.Nullable()), fmt.Sprint(c.DecimalSize()))
	}
}

// parityTargets make what a column is scanned into. The last two often fail.
var parityTargets = []func() any{
	func() any { return new(any) },
	func() any { return new(sql.RawBytes) },
	func() any { return new([]byte) },
	func() any { return new(sql.NullString) },
	func() any { return new(sql.NullInt64) },
	func() any { return new(string) },
}

func (tr *transcript) scan(scan func(...any) error, columns, target int) {
	dest := make([]any, columns)
	for n := range dest {
		dest[n] = parityTargets[target]()
	}
	tr.ok("scan", scan(dest...))
	for _, d := range dest {
		switch d := d.(type) {
		case *any:
			tr.add("%T %#v", *d, *d)
		case *string:
			tr.add("%q", *d)
		default:
			tr.add("%#v", d)
		}
	}
}

// parityStatement is a statement, and what the application does with it.
type parityStatement struct {
	Query     string
	Args      []any
	Call      string // Exec, Query or QueryRow
	Target    int    // in parityTargets
	Rows      int    // how many it reads of each result set, at most
	Sets      int    // how many result sets it reads, at most
	Cancelled bool
}

// read calls pause before each row, and after the last.
func (tr *transcript) read(rows *sql.Rows, s parityStatement, pause func()) {
	for set := 1; ; set++ {
		names, err := rows.Columns()
		tr.ok(fmt.Sprint("columns ", names), err)
		pause()
		tr.columns(rows)
		for n := 0; n < s.Rows && rows.Next(); n++ {
			pause()
			tr.scan(rows.Scan, len(names), s.Target)
		}
		tr.ok("rows", rows.Err())
		if set == s.Sets || !rows.NextResultSet() {
			break
		}
	}
	tr.ok("close", rows.Close())
	tr.ok("closed rows", rows.Err())
}

// parityCall is a statement whose text is settled: a *sql.Stmt, or a parityText.
type parityCall interface {
	ExecContext(context.Context, ...any) (sql.Result, error)
	QueryContext(context.Context, ...any) (*sql.Rows, error)
	QueryRowContext(context.Context, ...any) *sql.Row
}

type parityText struct {
	on    transaction.Querier
	query string
}

func (p parityText) ExecContext(ctx context.Context, args ...any) (sql.Result, error) {
	return p.on.ExecContext(ctx, p.query, args...)
}

func (p parityText) QueryContext(ctx context.Context, args ...any) (*sql.Rows, error) {
	return p.on.QueryContext(ctx, p.query, args...)
}

func (p parityText) QueryRowContext(ctx context.Context, args ...any) *sql.Row {
	return p.on.QueryRowContext(ctx, p.query, args...)
}

func (tr *transcript) call(ctx context.Context, c parityCall, s parityStatement, pause func()) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if s.Cancelled {
		cancel()
	}
	tr.add("%s %s", s.Call, s.Query)
	switch s.Call {
	case "Exec":
		if result, err := c.ExecContext(ctx, s.Args...); tr.ok("exec", err) {
			n, err := result.RowsAffected()
			tr.ok(fmt.Sprint("affected ", n), err)
			if strings.HasPrefix(s.Query, "INSERT") { // otherwise SQLite gives the connection's last
				n, err = result.LastInsertId()
				tr.ok(fmt.Sprint("id ", n), err)
			}
		}
	case "QueryRow":
		tr.scan(c.QueryRowContext(ctx, s.Args...).Scan, 1, s.Target)
	default:
		if rows, err := c.QueryContext(ctx, s.Args...); tr.ok("query", err) {
			tr.read(rows, s, pause)
		}
	}
}

func (tr *transcript) query(ctx context.Context, on transaction.Querier, query string) {
	tr.call(ctx, parityText{on, query}, parityStatement{Query: query, Rows: math.MaxInt}, func() {})
}

func (tr *transcript) exec(ctx context.Context, on transaction.Querier, query string) {
	_, err := on.ExecContext(ctx, query)
	tr.ok(query, err)
}

type parityValuer struct {
	value driver.Value
	err   error
}

func (v parityValuer) Value() (driver.Value, error) { return v.value, v.err }

func drawThing(t *rapid.T, id int) []any {
	type level int16
	oneOf := func(name string, values ...any) any {
		return rapid.SampledFrom(append(values, nil, (*parityValuer)(nil), sql.NullString{})).Draw(t, name)
	}
	at := time.Date(2024, 2, 29, 1, 2, 3, 456000, time.UTC)
	return []any{
		id,
		oneOf("i", rapid.Int64().Draw(t, "int"), int8(-1), uint32(7), level(3), new(5), parityValuer{value: int64(9)}),
		oneOf("f", rapid.Float64Range(-1e9, 1e9).Draw(t, "float"), float32(0.5), sql.Null[float64]{V: 2, Valid: true}),
		oneOf("d", "12.50", 3),
		oneOf("s", rapid.StringOfN(rapid.RuneFrom([]rune(`a'"\?é7`)), 0, 9, -1).Draw(t, "string"), parityValuer{value: "v"}),
		oneOf("ok", true, false),
		oneOf("b", rapid.SliceOfN(rapid.Byte(), 0, 9).Draw(t, "bytes"), []byte{}, []byte(nil), sql.RawBytes("raw")),
		oneOf("at", at, at.In(time.FixedZone("CET", 3600)), sql.NullTime{Time: at, Valid: true}),
	}
}

const insertThing = "INSERT INTO things VALUES (?, ?, ?, ?, ?, ?, ?, ?)"

// drawThings returns a function that puts the table back to the same five rows.
func (e parityEngine) drawThings(t *rapid.T, db *sql.DB) (reset func()) {
	var args []any
	for id := range 5 {
		args = append(args, drawThing(t, id+1)...)
	}
	insert := e.bind(insertThing + strings.Repeat(", (?, ?, ?, ?, ?, ?, ?, ?)", 4))
	return func() {
		_, err := db.ExecContext(t.Context(), "DELETE FROM things")
		require.NoError(t, err)
		_, err = db.ExecContext(t.Context(), insert, args...)
		require.NoError(t, err)
	}
}

func (e parityEngine) drawRead(t *rapid.T) parityStatement {
	s := parityStatement{
		Call:   "Query",
		Target: rapid.IntRange(0, len(parityTargets)-1).Draw(t, "target"),
		Rows:   rapid.SampledFrom([]int{99, 99, 2, 0}).Draw(t, "rows"),
		Sets:   rapid.SampledFrom([]int{99, 99, 1, 2}).Draw(t, "sets"),
		Query: e.bind(rapid.SampledFrom(append([]string{"SELECT * FROM things WHERE id >= ? ORDER BY id",
			"SELECT s FROM things WHERE id >= ? ORDER BY id", "SELECT * FROM things ORDER BY id", e.failingRead}, e.reads...)).Draw(t, "read")),
	}
	if s.Query == e.failingRead && e.Name == testdb.MariaDB.Name {
		s.Rows = 99 // its driver hangs if NextResultSet skips over an error
	}
	if strings.Contains(s.Query, ">=") {
		s.Args = []any{rapid.IntRange(0, 7).Draw(t, "from")}
	}
	return s
}

func (e parityEngine) drawStatement(t *rapid.T) parityStatement {
	s, id := e.drawRead(t), rapid.IntRange(1, 9).Draw(t, "id")
	s.Call = rapid.SampledFrom([]string{"Query", "Query", "QueryRow", "Exec"}).Draw(t, "call")
	s.Cancelled = rapid.IntRange(0, 11).Draw(t, "cancelled") == 7
	switch rapid.SampledFrom([]string{"read", "insert", "read", "update", "named", "odd argument", "mistake"}).Draw(t, "kind") {
	case "insert":
		s.Call, s.Query, s.Args = "Exec", insertThing, drawThing(t, id)
	case "update":
		s.Call, s.Query, s.Args = "Exec", "UPDATE things SET i = id WHERE id > ?", []any{id}
	case "named": // which only SQLite has
		s.Query = rapid.SampledFrom([]string{"SELECT :b || :a", "SELECT concat(?, 'x', ?)"}).Draw(t, "named")
		s.Args = []any{sql.Named("a", "1"), sql.Named(rapid.SampledFrom([]string{"b", "_b", ""}).Draw(t, "name"), parityValuer{value: "2"})}
	case "odd argument":
		s.Query = "SELECT s FROM things WHERE id = ?"
		s.Args = rapid.SampledFrom([][]any{{}, {1, 2}, {struct{}{}}, {uint64(math.MaxUint64)}, {[]int{1}}, {"one"},
			{parityValuer{err: errBoom}}, {parityValuer{value: 1i}}}).Draw(t, "args")
	case "mistake":
		s.Query, s.Args = rapid.SampledFrom([]string{"SELEC 1", "SELECT * FROM missing", "INSERT INTO things (id) VALUES (1)"}).Draw(t, "mistake"), nil
	}
	s.Query = e.bind(s.Query)
	return s
}

// parityBlock is some statements that run in the same place.
type parityBlock struct {
	OnConn, InTx, Commit bool
	Prepare              string // "", "here", or "on the pool" for Tx.Stmt
	Statements           []parityStatement
}

func (tr *transcript) block(ctx context.Context, db *sql.DB, b parityBlock) {
	var on interface {
		transaction.Querier
		BeginTx(context.Context, *sql.TxOptions) (*sql.Tx, error)
	} = db
	if b.OnConn {
		conn, err := db.Conn(ctx)
		if !tr.ok("conn", err) {
			return
		}
		defer func() {
			// Only the real Conn always knows that a prepared statement has broken it.
			if err := conn.Close(); err != nil && !errors.Is(err, sql.ErrConnDone) {
				tr.ok("close conn", err)
			}
			tr.query(ctx, conn, "SELECT 1")
		}()
		tr.ok("ping", conn.PingContext(ctx)) // an aware pool takes the real connection only now
		on = conn
	}
	if !b.InTx {
		tr.statements(ctx, db, on, b, func() {})
		return
	}
	tx, err := on.BeginTx(ctx, nil)
	if !tr.ok("begin", err) {
		return
	}
	if tr.statements(ctx, db, tx, b, func() {}); b.Commit {
		tr.ok("commit", tx.Commit())
	}
	tr.ok("rollback", tx.Rollback())
	tr.query(ctx, tx, "SELECT 1")
}

func (tr *transcript) statements(ctx context.Context, db *sql.DB, on transaction.Querier, b parityBlock, pause func()) {
	for _, s := range b.Statements {
		if b.Prepare == "" {
			tr.call(ctx, parityText{on, s.Query}, s, pause)
		} else {
			tr.prepared(ctx, db, on, b.Prepare == "on the pool", s, pause)
		}
	}
}

func (tr *transcript) prepared(ctx context.Context, db *sql.DB, on transaction.Querier, onPool bool, s parityStatement, pause func()) {
	tx, inTx := on.(*sql.Tx)
	if onPool = onPool && inTx; onPool {
		on = db
	}
	stmt, err := on.PrepareContext(ctx, s.Query)
	if !tr.ok("prepare "+s.Query, err) {
		return
	}
	defer func() { tr.ok("close statement", stmt.Close()) }()
	call := stmt
	if onPool {
		call = tx.StmtContext(ctx, stmt)
	}
	tr.call(ctx, call, s, pause)
	tr.call(ctx, call, s, pause)
}

// dropSessions also empties pgx's cache of statements, on which the type of an error can depend.
func dropSessions(db *sql.DB) {
	db.SetMaxIdleConns(0)
	db.SetMaxIdleConns(2)
}

func TestAwareMatchesTheRealPool(t *testing.T) {
	onEachParityEngine(t, func(t *testing.T, e parityEngine, db *sql.DB) {
		aware := awareForTest(t, db)
		rapid.Check(t, func(t *rapid.T) {
			reset := e.drawThings(t, db)
			blocks := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) parityBlock {
				return parityBlock{
					rapid.Bool().Draw(t, "on conn"), rapid.Bool().Draw(t, "in tx"), rapid.Bool().Draw(t, "commit"),
					rapid.SampledFrom([]string{"", "here", "on the pool"}).Draw(t, "prepare"),
					rapid.SliceOfN(rapid.Custom(e.drawStatement), 1, 4).Draw(t, "statements"),
				}
			}), 1, 4).Draw(t, "blocks")
			play := func(on *sql.DB) (tr transcript) {
				dropSessions(db)
				reset()
				for _, b := range blocks {
					tr.block(t.Context(), on, b)
				}
				tr.query(t.Context(), on, "SELECT * FROM things ORDER BY id")
				require.Zero(t, db.Stats().InUse, "a connection is still in use")
				return tr
			}
			require.Equal(t, play(db), play(aware))
		})
	})
}

// The driver's own transaction, which nothing interrupts, is the model.
func TestAwareRowsFromMemoryMatchLiveOnes(t *testing.T) {
	onEachParityEngine(t, func(t *testing.T, e parityEngine, db *sql.DB) {
		aware := awareForTest(t, db)
		rapid.Check(t, func(t *rapid.T) {
			e.drawThings(t, db)()
			s := e.drawRead(t)
			if s.Query == e.failingRead { // a reader that stops early may never meet the error
				s.Rows, s.Sets = 99, 99
			}
			b := parityBlock{Prepare: rapid.SampledFrom([]string{"", "here"}).Draw(t, "prepare"), Statements: []parityStatement{s}}
			at, way := rapid.IntRange(0, 8).Draw(t, "interrupt at"), rapid.IntRange(0, 2).Draw(t, "way")

			var want, got transcript
			tx, err := db.BeginTx(t.Context(), nil)
			require.NoError(t, err)
			want.statements(t.Context(), db, tx, b, func() {})
			require.NoError(t, tx.Rollback())

			require.ErrorIs(t, transaction.Run(t.Context(), transaction.SQLManager(db), nil, func(ctx context.Context) error {
				on, pauses := []transaction.Querier{aware, transaction.SQL(ctx, aware), transaction.NewQuerier(db)}[way], 0
				got.statements(ctx, aware, on, b, func() {
					if pauses++; pauses == at+1 {
						_, err := aware.ExecContext(ctx, "UPDATE things SET i = i WHERE id = 1")
						require.True(t, err == nil || s.Query == e.failingRead, "%v", err)
					}
				})
				return errBoom
			}), errBoom)
			if s.Query == e.failingRead && b.Prepare != "" { // the second run says more: why PostgreSQL has aborted
				want, got = want.firstRun(), got.firstRun()
			}
			require.Equal(t, want, got)
		})
	})
}

func (tr transcript) firstRun() transcript {
	for n, line := range tr {
		if strings.HasPrefix(line, "closed rows") {
			return tr[:n]
		}
	}
	return tr
}

// requireSameTranscript plays on db, and then on an aware pool over it.
func requireSameTranscript(t *testing.T, db *sql.DB, play func(*transcript, *sql.DB)) transcript {
	t.Helper()
	var want, got transcript
	play(&want, db)
	dropSessions(db)
	play(&got, awareForTest(t, db))
	require.Equal(t, want, got)
	return got
}

func TestAwareKeepsASessionWhole(t *testing.T) {
	onEachParityEngine(t, func(t *testing.T, e parityEngine, db *sql.DB) {
		ctx := t.Context()
		got := requireSameTranscript(t, db, func(tr *transcript, db *sql.DB) {
			conn, err := db.Conn(ctx)
			require.NoError(t, err)
			defer func() { require.NoError(t, conn.Close()) }()
			tr.exec(ctx, conn, e.setVariable)
			tr.exec(ctx, conn, "CREATE TEMPORARY TABLE mine (n INTEGER)")
			insert, err := conn.PrepareContext(ctx, "INSERT INTO mine VALUES (41)")
			require.NoError(t, err)
			defer func() { require.NoError(t, insert.Close()) }()
			for _, end := range []func(*sql.Tx) error{(*sql.Tx).Commit, (*sql.Tx).Rollback} {
				tx, err := conn.BeginTx(ctx, nil)
				require.NoError(t, err)
				_, err = insert.ExecContext(ctx) // the session's statement is in the session's transaction
				require.NoError(t, errors.Join(err, end(tx)))
				_, err = insert.ExecContext(ctx)
				require.NoError(t, err)
				for _, on := range []transaction.Querier{db, conn} {
					tr.query(ctx, on, e.getVariable)
					tr.query(ctx, on, "SELECT count(*) * 1000 FROM mine")
				}
			}
		})
		require.Contains(t, got, "int64 3000")
	})
}

func TestAwarePassesOnTransactionOptions(t *testing.T) {
	onEachParityEngine(t, func(t *testing.T, e parityEngine, db *sql.DB) {
		requireSameTranscript(t, db, func(tr *transcript, db *sql.DB) {
			for _, options := range []sql.TxOptions{{ReadOnly: true}, {Isolation: sql.LevelSerializable}, {Isolation: sql.LevelLinearizable}} {
				if tx, err := db.BeginTx(t.Context(), &options); tr.ok("begin", err) {
					if e.Name == testdb.Postgres.Name {
						tr.query(t.Context(), tx, "SHOW transaction_isolation")
					}
					tr.exec(t.Context(), tx, "DELETE FROM things")
					tr.ok("commit", tx.Commit())
				}
			}
		})
	})
}

func TestAwareIsCancelledLikeTheRealPool(t *testing.T) {
	onEachParityEngine(t, func(t *testing.T, e parityEngine, db *sql.DB) {
		ctx := t.Context()
		_, err := db.ExecContext(ctx, "INSERT INTO things (id) VALUES (1), (2), (3)")
		require.NoError(t, err)
		settle := func() {
			require.Eventually(t, func() bool { return db.Stats().InUse == 0 }, time.Minute, time.Millisecond)
		}
		for _, play := range []func(*transcript, *sql.DB){
			func(tr *transcript, db *sql.DB) { // during a statement
				brief, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
				defer cancel()
				_, err := db.ExecContext(brief, e.slow)
				require.ErrorIs(t, err, context.DeadlineExceeded)
			},
			func(tr *transcript, db *sql.DB) { // between rows
				ctx, cancel := context.WithCancel(ctx)
				defer cancel()
				rows, err := db.QueryContext(ctx, "SELECT id FROM things")
				require.NoError(t, err)
				defer func() { tr.ok("close", rows.Close()) }()
				require.True(t, rows.Next())
				cancel()
				settle()
				require.False(t, rows.Next())
				require.ErrorIs(t, rows.Err(), context.Canceled)
			},
			func(tr *transcript, db *sql.DB) { // during a transaction
				begun, cancel := context.WithCancel(ctx)
				defer cancel()
				tx, err := db.BeginTx(begun, nil)
				require.NoError(t, err)
				tr.exec(ctx, tx, "DELETE FROM things")
				cancel()
				settle()
				require.Error(t, tx.Commit()) // database/sql gives one of two errors
			},
			func(tr *transcript, on *sql.DB) { // waiting for a connection
				db.SetMaxOpenConns(1)
				defer db.SetMaxOpenConns(0)
				tx, err := on.BeginTx(ctx, nil)
				require.NoError(t, err)
				brief, cancel := context.WithTimeout(ctx, 10*time.Millisecond)
				defer cancel()
				tr.exec(brief, on, "DELETE FROM things")
				tr.ok("commit", tx.Commit())
			},
		} {
			got := requireSameTranscript(t, db, func(tr *transcript, db *sql.DB) {
				play(tr, db)
				settle()
				tr.query(ctx, db, "SELECT count(*) FROM things")
			})
			require.Contains(t, got, "int64 3")
		}
	})
}
