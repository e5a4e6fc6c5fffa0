package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testlog"
)

// The tests run the program as a user does, and it is built once for them all.
var program string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "shop")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is temporary
	program = filepath.Join(dir, "shop.exe")
	if out, err := exec.CommandContext(context.Background(), "go", "build", "-o", program).CombinedOutput(); err != nil {
		log.Panicf("%v: %s", err, out)
	}
	m.Run()
}

const token = "secret"

// deployment is the flags that the processes of one shop share.
type deployment struct {
	flags     []string
	published func() int // how many messages are in the stream, if there is one
}

func onSQLite(t *testing.T) deployment {
	return deployment{flags: []string{"-db", filepath.Join(t.TempDir(), "shop #1 100%.db")}}
}

func onServers(t *testing.T) deployment {
	_, postgres := testdb.Postgres.Source(t)
	redis, natsURL := testdb.Env(t, "FXWEAVE_TEST_REDIS", "redis://127.0.0.1:6379"), testdb.Env(t, "FXWEAVE_TEST_NATS", "nats://127.0.0.1:4222")
	conn, err := nats.Connect(natsURL)
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	require.NoError(t, err)
	name := testdb.Name() // the keys in Redis expire by themselves
	t.Cleanup(func() { assert.NoError(t, js.DeleteStream(context.Background(), name)) })
	return deployment{[]string{"-db", postgres, "-redis", redis, "-nats", natsURL, "-name", name}, func() int {
		stream, err := js.Stream(t.Context(), name)
		require.NoError(t, err)
		return int(stream.CachedInfo().State.Msgs)
	}}
}

func onEach(t *testing.T, test func(*testing.T, deployment)) {
	t.Parallel()
	for name, deploy := range map[string]func(*testing.T) deployment{"sqlite": onSQLite, "servers": onServers} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, deploy(t))
		})
	}
}

// shop is one running process.
type shop struct {
	t   *testing.T
	url string
	cmd *exec.Cmd
	log testlog.Log
}

func (d deployment) start(t *testing.T, flags ...string) *shop {
	s := &shop{t: t, cmd: exec.CommandContext(t.Context(), program, append(append([]string{"-addr", "127.0.0.1:0"}, d.flags...), flags...)...)}
	s.cmd.Env, s.cmd.Stderr = append(os.Environ(), "SHOP_ADMIN_TOKEN="+token), &s.log
	require.NoError(t, s.cmd.Start())
	t.Cleanup(s.kill)
	open := regexp.MustCompile(`url=(\S+)\n`)
	require.Eventually(t, func() bool { return open.MatchString(s.log.String()) }, 30*time.Second, 5*time.Millisecond, &s.log)
	s.url = open.FindStringSubmatch(s.log.String())[1]
	return s
}

func (s *shop) kill() {
	_ = s.cmd.Process.Kill() // SIGKILL; it may be gone already
	_ = s.cmd.Wait()
}

// answer has the fields of every response.
type answer struct {
	Status                   int `json:"-"`
	ID, SKU, Detail          string
	Stock, Orders, Shipments int
}

func (s *shop) try(method, path, body string, headers ...string) (a answer, _ error) {
	r, err := http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body))
	if err != nil {
		return a, err
	}
	for n := 0; n < len(headers); n += 2 {
		r.Header.Set(headers[n], headers[n+1])
	}
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		return a, err
	}
	defer response.Body.Close() //nolint:errcheck // it has been read
	a.Status = response.StatusCode
	err = json.NewDecoder(response.Body).Decode(&a)
	return a, err
}

func (s *shop) call(method, path, body string, headers ...string) answer {
	s.t.Helper()
	a, err := s.try(method, path, body, headers...)
	require.NoError(s.t, err)
	return a
}

func (s *shop) get(path string) answer { return s.call(http.MethodGet, path, "") }

func (s *shop) stock(sku string, stock int) answer {
	return s.call(http.MethodPost, "/products", fmt.Sprintf(`{"sku":%q,"stock":%d}`, sku, stock), "Authorization", "Bearer "+token)
}

func (s *shop) order(sku string, quantity int, headers ...string) answer {
	return s.call(http.MethodPost, "/orders", fmt.Sprintf(`{"sku":%q,"quantity":%d}`, sku, quantity), headers...)
}

func (s *shop) eventually(what string, holds func() bool) {
	s.t.Helper()
	require.Eventually(s.t, holds, time.Minute, 20*time.Millisecond, what)
}
