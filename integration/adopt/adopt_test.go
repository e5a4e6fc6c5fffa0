package adopt_test

import (
	"bufio"
	"database/sql"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/mattn/go-sqlite3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// service is one of the two programs, running.
type service struct {
	t    *testing.T
	url  string
	db   *sql.DB
	logs *bufio.Scanner
}

type record struct{ Level, Msg, Address, Handler, Outcome string }

func start(t *testing.T, folder string) *service {
	t.Helper()
	program, file := filepath.Join(t.TempDir(), "service.exe"), filepath.Join(t.TempDir(), "shop.db")
	goCommand(t, ".", "build", "-o", program, folder)
	cmd := exec.CommandContext(t.Context(), program)
	cmd.Env = append(os.Environ(), "DATABASE="+file)
	logs, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test has killed it

	s := &service{t: t, logs: bufio.NewScanner(logs)}
	s.url = "http://" + s.next("listening").Address
	s.db, err = sql.Open("sqlite3", file+"?_busy_timeout=5000")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, s.db.Close()) })
	return s
}

func goCommand(t *testing.T, dir string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
}

// next returns the next record in the log with that message.
func (s *service) next(message string) (r record) {
	for r.Msg != message {
		require.True(s.t, s.logs.Scan(), "the program has ended")
		r = record{}
		require.NoError(s.t, json.Unmarshal(s.logs.Bytes(), &r), s.logs.Text())
	}
	return r
}

func (s *service) call(method, path, body string) (status int) {
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body))
	require.NoError(s.t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(s.t, err)
	require.NoError(s.t, response.Body.Close())
	return response.StatusCode
}

// orderTooMuch places one order that is in stock and one that is not, and returns the numbers of orders and audit entries.
func (s *service) orderTooMuch() (rows [2]int) {
	require.Equal(s.t, http.StatusOK, s.call("POST", "/orders", `{"sku": "tea", "quantity": 2}`))
	require.Equal(s.t, http.StatusConflict, s.call("POST", "/orders", `{"sku": "tea", "quantity": 99}`))
	require.NoError(s.t, s.db.QueryRowContext(s.t.Context(), "SELECT (SELECT count(*) FROM orders), (SELECT count(*) FROM audit_entries)").Scan(&rows[0], &rows[1]))
	return rows
}

func TestBeforeARefusedOrderIsHalfWritten(t *testing.T) {
	s := start(t, "./before")
	assert.Equal(t, [2]int{2, 2}, s.orderTooMuch())
	assert.Equal(t, http.StatusOK, s.call("GET", "/orders/2", ""))
}

func TestAfterARefusedOrderIsRolledBack(t *testing.T) {
	s := start(t, "./after")
	assert.Equal(t, [2]int{1, 1}, s.orderTooMuch())
	assert.Equal(t, http.StatusNotFound, s.call("GET", "/orders/2", ""))

	for _, want := range []record{
		{Level: "info", Handler: "orders.Service.Place", Outcome: "ok"},
		{Level: "warn", Handler: "orders.Service.Place", Outcome: "refused"},
		{Level: "warn", Handler: "orders.Service.Get", Outcome: "refused"},
	} {
		want.Msg = "handler finished"
		assert.Equal(t, want, s.next(want.Msg))
	}

	assert.Equal(t, http.StatusOK, s.call("GET", "/orders/1", ""))
	_, err := s.db.ExecContext(t.Context(), "DELETE FROM orders")
	require.NoError(t, err)
	assert.Equal(t, http.StatusOK, s.call("GET", "/orders/1", ""), "from the cache")
}

// That includes the check that woven_gen.go is up to date.
func TestVetFindsNothing(t *testing.T) {
	tool := filepath.Join(t.TempDir(), "fxweave.exe")
	goCommand(t, "../..", "build", "-o", tool, "./cmd/fxweave")
	out, err := exec.CommandContext(t.Context(), tool, "vet", "./...").CombinedOutput()
	require.NoError(t, err, "%s", out)
}
