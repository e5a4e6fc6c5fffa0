package main

import (
	"encoding/json"
	"net"
	"net/http"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type probed struct {
	Code   int
	Status string
	Checks map[string]string
}

func (s *shop) probe(path string) (p probed) {
	r, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, s.url+path, nil)
	require.NoError(s.t, err)
	response, err := http.DefaultClient.Do(r)
	require.NoError(s.t, err)
	defer response.Body.Close() //nolint:errcheck // it has been read
	require.NoError(s.t, json.NewDecoder(response.Body).Decode(&p))
	p.Code = response.StatusCode
	return p
}

func TestShopIsReadyUntilItBeginsToStop(t *testing.T) {
	onEach(t, func(t *testing.T, d deployment) {
		s := d.start(t, "-linger", "3s")
		checks := map[string]string{"http": "ok", "queue": "ok", "websocket": "ok"}
		if d.published != nil {
			checks["nats"], checks["redis"] = "ok", "ok"
		}
		s.eventually("it is ready", func() bool { return s.probe("/readyz").Status == "ok" })
		assert.Equal(t, probed{200, "ok", checks}, s.probe("/readyz"))

		if s.cmd.Process.Signal(os.Interrupt) != nil {
			return // Windows cannot send it
		}
		s.eventually("it is stopping", func() bool { return s.probe("/readyz").Code == 503 })
		assert.Equal(t, []int{200, 200}, []int{s.probe("/livez").Code, s.get("/stats").Status})
		assert.NoError(t, s.cmd.Wait(), &s.log)
	})
}

func TestShopIsReadyWithoutItsBroker(t *testing.T) {
	gone, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, gone.Close())
	s := onSQLite(t).start(t, "-nats", "nats://"+gone.Addr().String())
	s.eventually("it is ready", func() bool { return s.probe("/readyz").Code == 200 })
	p := s.probe("/readyz")
	assert.Equal(t, []string{"degraded", "failing"}, []string{p.Status, p.Checks["nats"]})
	s.stock("tea", 1)
	assert.Equal(t, 201, s.order("tea", 1).Status)
}
