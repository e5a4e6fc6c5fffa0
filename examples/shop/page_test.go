package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/internal/testing/testdb"
)

// browser is a tab of a headless Chromium. The few DevTools commands that it needs are not worth
// another module in every user's go.sum.
type browser struct {
	t       *testing.T
	conn    *websocket.Conn
	session string
	sent    int
}

func openBrowser(t *testing.T, url string) *browser {
	chromium := testdb.Env(t, "FXWEAVE_TEST_CHROMIUM", "chromium")
	profile, err := os.MkdirTemp("", "chromium") //nolint:usetesting // TempDir fails the test if it cannot remove everything
	require.NoError(t, err)
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--window-size=1150,1000",
		"--remote-debugging-port=0", "--user-data-dir=" + profile,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	cmd := exec.CommandContext(t.Context(), chromium, args...)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Wait()            // the end of the test has killed it
		_ = os.RemoveAll(profile) // its helpers may still be writing there
	})

	var address []string
	require.Eventually(t, func() bool {
		content, _ := os.ReadFile(filepath.Join(profile, "DevToolsActivePort"))
		address = strings.Fields(string(content))
		return len(address) == 2
	}, time.Minute, 20*time.Millisecond)
	b := &browser{t: t}
	b.conn, _, err = websocket.Dial(t.Context(), "ws://127.0.0.1:"+address[0]+address[1], nil) //nolint:bodyclose // the library does
	require.NoError(t, err)
	t.Cleanup(func() { _ = b.conn.CloseNow() })
	b.conn.SetReadLimit(-1)
	target := b.send("Target.createTarget", map[string]any{"url": url}).TargetID
	b.session = b.send("Target.attachToTarget", map[string]any{"targetId": target, "flatten": true}).SessionID
	return b
}

type devToolsResult struct {
	TargetID, SessionID string
	Data                []byte
	Result              struct{ Value any }
	ExceptionDetails    json.RawMessage
}

func (b *browser) send(method string, params map[string]any) devToolsResult {
	ctx, cancel := context.WithTimeout(b.t.Context(), time.Minute)
	defer cancel()
	b.sent++
	command := map[string]any{"id": b.sent, "method": method, "params": params}
	if b.session != "" {
		command["sessionId"] = b.session
	}
	require.NoError(b.t, wsjson.Write(ctx, b.conn, command))
	for {
		var reply struct {
			ID     int
			Result devToolsResult
		}
		if require.NoError(b.t, wsjson.Read(ctx, b.conn, &reply)); reply.ID == b.sent {
			return reply.Result
		}
	}
}

func (b *browser) evaluate(format string, args ...any) any {
	result := b.send("Runtime.evaluate", map[string]any{"expression": fmt.Sprintf(format, args...), "returnByValue": true})
	require.Empty(b.t, string(result.ExceptionDetails))
	return result.Result.Value
}

func (b *browser) await(selector, text string) {
	b.t.Helper()
	require.EventuallyWithT(b.t, func(c *assert.CollectT) {
		assert.Contains(c, b.evaluate(`document.querySelector(%q)?.textContent ?? ""`, selector), text)
	}, 30*time.Second, 20*time.Millisecond)
}

func (b *browser) submit(form string, fields map[string]string) {
	for name, value := range fields {
		b.evaluate(`document.querySelector("%s [name=%s]").select()`, form, name)
		b.send("Input.insertText", map[string]any{"text": value})
	}
	b.evaluate(`document.querySelector("%s button").click()`, form)
}

func TestPageOrdersAndShowsShipmentsLive(t *testing.T) {
	const sku = `<img src=x onerror="document.title='run'"><b>tea</b>`
	s := onSQLite(t).start(t)
	b := openBrowser(t, s.url)
	b.await("#connection", "live")
	b.await("#plan", "orders.placeHandler")
	b.await("#plan", "transaction › inbox")

	b.submit("#product", map[string]string{"sku": sku, "stock": "3", "token": "wrong"})
	b.await("#product output", "Unauthorized")
	b.submit("#product", map[string]string{"token": token})
	b.await("#product output", "3 of "+sku+" in stock")
	b.submit("#order", map[string]string{"sku": sku, "quantity": "2"})
	b.await("#shipments", "2 × "+sku)
	b.submit("#order", nil)
	b.await("#order output", "there is not enough in stock")

	s.order(sku, 1) // someone else
	b.await("#shipments", "1 × "+sku)
	b.await("#stats", "2 ordered, 2 shipped")
	assert.Equal(t, []any{"Shop", 0.0, 2.0}, b.evaluate(`[document.title, document.querySelectorAll("img, b").length, document.querySelectorAll("li").length]`))

	screenshot := b.send("Page.captureScreenshot", nil).Data
	require.NoError(t, os.WriteFile(filepath.Join(t.ArtifactDir(), "page.png"), screenshot, 0o644))
}
