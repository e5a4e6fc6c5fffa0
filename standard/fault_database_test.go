package standard_test

import (
	"bytes"
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"math/rand/v2"
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"
	"modernc.org/sqlite"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

// faultEngine is what the fault test has to know of a kind of database.
type faultEngine struct {
	testdb.Engine
	connect       func(db *faultDB, dsn string) (driver.Connector, error)
	schema        []string
	parameter     string
	failureSpoils bool // after a failed statement all others fail, until a rollback

	ending     string // how it is made to give up a transaction
	endingOdds int    // one failing statement in so many, since those are slow
	events     []string

	victimSetUp, rivalSetUp []string // the rival's must lock row 2
	rivalWaits              string   // a query, if the deadlock must not be complete before the rival waits
}

const writesTable = " TABLE writes (id INTEGER NOT NULL UNIQUE)"

var serverEvents = []string{"deadlock", "swallowed deadlock", "deadlock under a savepoint", cutBeforeCommit, cutDuringCommit, cutAfterCommit}

var faultEngines = []faultEngine{{
	Engine: testdb.SQLite, connect: connectSQLite, parameter: "?",
	schema: []string{"CREATE" + writesTable},
	ending: "interrupt", endingOdds: 6, events: []string{"interrupt", "swallowed interrupt", "interrupt under a savepoint"},
}, {
	Engine: testdb.Postgres, connect: connectPostgres, parameter: "$1", failureSpoils: true,
	schema: []string{"CREATE UNLOGGED" + writesTable, "CREATE UNLOGGED TABLE locks AS SELECT generate_series(1, 2) id, 0 n"},
	ending: "deadlock", endingOdds: 16, events: serverEvents,
	// Each side looks for a deadlock once, after its timeout, and the one that finds it loses.
	victimSetUp: []string{"SET LOCAL deadlock_timeout = '1ms'"},
	rivalSetUp:  []string{"SET LOCAL deadlock_timeout = '1h'", "UPDATE locks SET n = n + 1 WHERE id = 2"},
	rivalWaits:  "SELECT EXISTS (SELECT FROM pg_locks WHERE NOT granted AND pid IN (SELECT pid FROM pg_locks WHERE relation = 'locks'::regclass))",
}, {
	Engine: testdb.MariaDB, connect: connectMariaDB, parameter: "?",
	schema: []string{"CREATE" + writesTable, "CREATE TABLE locks (id INTEGER PRIMARY KEY) SELECT seq id, 0 n FROM seq_1_to_200"},
	ending: "deadlock", endingOdds: 16, events: serverEvents,
	rivalSetUp: []string{"UPDATE locks SET n = n + 1 WHERE id >= 2"}, // the side that has changed fewer rows loses
}}

type faultDB struct {
	faultEngine
	real, aware *sql.DB // with one connection, so that a statement which misses the transaction hangs
	other       *sql.DB // for rivals, and to see what has been committed

	wire     wire
	rivals   sync.WaitGroup
	rivalled atomic.Bool // in this tree
}

func (e faultEngine) open(t *testing.T, dsn string) *faultDB {
	db := &faultDB{faultEngine: e}
	connector, err := e.connect(db, dsn)
	require.NoError(t, err)
	db.real, db.other = sql.OpenDB(connector), sql.OpenDB(connector)
	db.real.SetMaxOpenConns(1)
	db.aware = transaction.Aware(db.real)
	t.Cleanup(func() {
		require.NoError(t, db.aware.Close())
		require.NoError(t, db.other.Close())
	})
	for _, statement := range e.schema {
		require.NoError(t, errOf(db.other.ExecContext(t.Context(), statement)))
	}
	return db
}

type sqliteConnector struct {
	driver driver.Driver
	dsn    string
}

func (c sqliteConnector) Connect(context.Context) (driver.Conn, error) { return c.driver.Open(c.dsn) }
func (c sqliteConnector) Driver() driver.Driver                        { return c.driver }

// SQL functions are registered for the whole process, so these are shared by all tests.
var (
	interrupts    sync.Map // an endless write's id to the func() error that it calls for each row
	lastInterrupt atomic.Int64
)

var sqliteDriver = sync.OnceValues(func() (driver.Driver, error) {
	sqlite.MustRegisterScalarFunction("cancel", 1, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		onRow, _ := interrupts.Load(args[0])
		runtime.Gosched() // the driver interrupts from another goroutine
		return false, onRow.(func() error)()
	})
	db, err := sql.Open("sqlite", "")
	if err != nil {
		return nil, err
	}
	return db.Driver(), db.Close()
})

func connectSQLite(_ *faultDB, dsn string) (driver.Connector, error) {
	d, err := sqliteDriver()
	return sqliteConnector{d, dsn}, err
}

func endlessWrite(id int64) string {
	return fmt.Sprintf("INSERT INTO writes WITH RECURSIVE c(n) AS (SELECT %d UNION ALL SELECT n FROM c) SELECT n FROM c WHERE cancel(n)", id)
}

func connectPostgres(db *faultDB, dsn string) (driver.Connector, error) {
	config, err := pgx.ParseConfig(dsn)
	if err != nil {
		return nil, err
	}
	config.DialFunc, config.TLSConfig, config.Fallbacks = db.wire.dial, nil, nil
	config.RuntimeParams["synchronous_commit"] = "off"
	return stdlib.GetConnector(*config), nil
}

func connectMariaDB(db *faultDB, dsn string) (driver.Connector, error) {
	config, err := mysql.ParseDSN(dsn)
	if err != nil {
		return nil, err
	}
	config.DialFunc, config.InterpolateParams, config.Logger = db.wire.dial, true, new(mysql.NopLogger)
	return mysql.NewConnector(config)
}

const (
	cutBeforeCommit = "cut before COMMIT is sent"
	cutDuringCommit = "cut with COMMIT on its way"
	cutAfterCommit  = "cut after COMMIT has been carried out"
)

// wire cuts the connection that sends a COMMIT. Only the goroutine of the outermost command sends one.
type wire struct{ armed, cut string }

func (w *wire) arm(random *rand.Rand) {
	*w = wire{}
	if n := random.IntN(400); n < 3 {
		w.armed = []string{cutBeforeCommit, cutDuringCommit, cutAfterCommit}[n]
	}
}

func (w *wire) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return wiredConn{conn, w}, nil
}

type wiredConn struct {
	net.Conn
	*wire
}

func (c wiredConn) Write(packet []byte) (int, error) {
	const header = 5 // in both protocols
	if len(packet) < header || !bytes.EqualFold(bytes.TrimRight(packet[header:], "\x00"), []byte("commit")) || c.armed == "" {
		return c.Conn.Write(packet)
	}
	c.cut, c.armed = c.armed, ""
	defer c.Close() //nolint:errcheck // the driver is to find it broken
	switch c.cut {
	case cutBeforeCommit:
		return 0, net.ErrClosed
	case cutAfterCommit: // waiting for the answer makes the outcome known to the test
		if _, err := c.Conn.Write(packet); err != nil {
			return 0, err
		}
		return len(packet), errOf(c.Read(make([]byte, 1)))
	}
	return len(packet), nil
}
