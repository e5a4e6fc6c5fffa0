// Package testbrowser drives a headless Chromium. The few DevTools commands that this module's tests
// need are not worth another module in every user's go.sum.
package testbrowser

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/fxweave/fxweave/internal/testing/testdb"
)

// Browser is one tab. It can reach only 127.0.0.1.
type Browser struct {
	// Requests are the URLs that its pages have asked for so far.
	Requests []string

	tb       testing.TB
	commands *os.File
	replies  *os.File
	reader   *bufio.Reader
	session  string
	sent     int
	loads    int
}

// Open starts a browser at url. It skips the test if FXWEAVE_TEST_CHROMIUM is not set.
func Open(tb testing.TB, url string) *Browser {
	tb.Helper()
	chromium := testdb.Env(tb, "FXWEAVE_TEST_CHROMIUM", "chromium")
	b := &Browser{tb: tb}
	profile, err := os.MkdirTemp("", "chromium") //nolint:usetesting // TempDir fails the test if it cannot remove everything
	b.check(err)
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--window-size=1150,1000", "--hide-scrollbars",
		"--remote-debugging-pipe", "--user-data-dir=" + profile,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	cmd := exec.CommandContext(tb.Context(), chromium, args...)
	cmd.ExtraFiles = make([]*os.File, 2) // it reads commands from the first, and writes replies to the second
	cmd.ExtraFiles[0], b.commands, err = os.Pipe()
	b.check(err)
	b.replies, cmd.ExtraFiles[1], err = os.Pipe()
	b.check(err)
	b.check(cmd.Start())
	_, _ = cmd.ExtraFiles[0].Close(), cmd.ExtraFiles[1].Close()
	tb.Cleanup(func() {
		_ = cmd.Wait() // the end of the test has killed it
		_, _ = b.commands.Close(), b.replies.Close()
		_ = os.RemoveAll(profile) // its helpers may still be writing there
	})

	b.reader = bufio.NewReader(b.replies)
	target := b.send("Target.createTarget", params{"url": "about:blank"}).TargetID
	b.session = b.send("Target.attachToTarget", params{"targetId": target, "flatten": true}).SessionID
	b.send("Network.enable", nil)
	b.send("Page.enable", nil)
	b.Go(url)
	return b
}

// Go loads a page.
func (b *Browser) Go(url string) {
	b.tb.Helper()
	b.loading(func() { b.send("Page.navigate", params{"url": url}) })
}

// Click presses the mouse on the middle of an element, and so reaches only what can be seen.
func (b *Browser) Click(selector string) {
	b.tb.Helper()
	at := b.Evaluate(`{
		const e = document.querySelector(%q);
		e.scrollIntoView({block: "center"});
		const r = e.getClientRects()[0];
		[r.x + r.width/2, r.y + r.height/2] }`, selector).([]any)
	for _, event := range []string{"mousePressed", "mouseReleased"} {
		b.send("Input.dispatchMouseEvent", params{"type": event, "x": at[0], "y": at[1], "button": "left", "clickCount": 1})
	}
}

// Follow clicks an element, and waits for the page that it leads to.
func (b *Browser) Follow(selector string) {
	b.tb.Helper()
	b.loading(func() { b.Click(selector) })
}

// Type replaces the text of a field.
func (b *Browser) Type(selector, text string) {
	b.tb.Helper()
	b.Evaluate(`document.querySelector(%q).select()`, selector)
	b.send("Input.insertText", params{"text": text})
}

// Evaluate returns the value of a script, which it formats as fmt.Sprintf does.
func (b *Browser) Evaluate(format string, args ...any) any {
	b.tb.Helper()
	r := b.send("Runtime.evaluate", params{"expression": fmt.Sprintf(format, args...), "returnByValue": true})
	if r.ExceptionDetails != nil {
		b.tb.Fatalf("%s: %s", fmt.Sprintf(format, args...), r.ExceptionDetails)
	}
	return r.Result.Value
}

// Texts returns the text of each element that a selector finds.
func (b *Browser) Texts(selector string) []string {
	b.tb.Helper()
	var texts []string
	for _, text := range b.Evaluate(`[...document.querySelectorAll(%q)].map(e => e.textContent.trim())`, selector).([]any) {
		texts = append(texts, text.(string))
	}
	return texts
}

// Await waits until the elements that a selector finds hold text.
func (b *Browser) Await(selector, text string) {
	b.tb.Helper()
	for began := time.Now(); !strings.Contains(strings.Join(b.Texts(selector), "\n"), text); time.Sleep(20 * time.Millisecond) {
		if time.Since(began) > 30*time.Second {
			b.tb.Fatalf("%s holds %q, and not %q", selector, b.Texts(selector), text)
		}
	}
}

// Emulate sets the size of the window, and the colour scheme to "light" or "dark".
func (b *Browser) Emulate(width, height int, scheme string) {
	b.send("Emulation.setDeviceMetricsOverride", params{"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false})
	b.send("Emulation.setEmulatedMedia", params{"features": []params{{"name": "prefers-color-scheme", "value": scheme}}})
}

// Screenshot writes what the window shows to a PNG file.
func (b *Browser) Screenshot(path string) {
	b.check(os.WriteFile(path, b.send("Page.captureScreenshot", nil).Data, 0o644))
}

type params = map[string]any

type result struct {
	TargetID, SessionID string
	Data                []byte
	Result              struct{ Value any }
	ExceptionDetails    json.RawMessage
}

func (b *Browser) loading(act func()) {
	b.tb.Helper()
	before := b.loads
	for act(); b.loads == before; {
		b.receive()
	}
}

func (b *Browser) send(method string, p params) result {
	b.tb.Helper()
	b.sent++
	command, err := json.Marshal(struct {
		ID      int    `json:"id"`
		Method  string `json:"method"`
		Params  params `json:"params,omitempty"`
		Session string `json:"sessionId,omitempty"`
	}{b.sent, method, p, b.session})
	b.check(err)
	_, err = b.commands.Write(append(command, 0))
	b.check(err)
	for {
		if id, r := b.receive(); id == b.sent {
			return r
		}
	}
}

// receive reads a reply, or an event, whose id is 0.
func (b *Browser) receive() (id int, _ result) {
	b.tb.Helper()
	b.check(b.replies.SetReadDeadline(time.Now().Add(time.Minute)))
	data, err := b.reader.ReadBytes(0)
	b.check(err)
	var m struct {
		ID     int
		Result result
		Error  json.RawMessage
		Method string
		Params struct{ Request struct{ URL string } }
	}
	b.check(json.Unmarshal(data[:len(data)-1], &m))
	switch {
	case m.Error != nil:
		b.tb.Fatalf("chromium: %s", m.Error)
	case m.Method == "Page.loadEventFired":
		b.loads++
	case m.Method == "Network.requestWillBeSent":
		b.Requests = append(b.Requests, m.Params.Request.URL)
	}
	return m.ID, m.Result
}

func (b *Browser) check(err error) {
	b.tb.Helper()
	if err != nil {
		b.tb.Fatalf("chromium: %v", err)
	}
}
