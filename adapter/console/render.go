package console

import (
	"bytes"
	"crypto/rand"
	"embed"
	"html/template"
	"net/http"
	"strconv"
	"strings"
	"time"
)

//go:embed templates
var files embed.FS

func parseTemplates() (*template.Template, error) {
	funcs := template.FuncMap{"clip": clip, "count": count, "age": age, "until": time.Until, "origins": origins}
	return template.New("").Funcs(funcs).ParseFS(files, "templates/*")
}

// page is an answer before it is rendered. Data is for the template of the given name.
type page struct {
	Status               int
	Template, Tab, Title string
	Data                 any
}

func failure(status int, text string) page {
	return page{status, "failure", "", http.StatusText(status), text}
}

func (c *console) render(w http.ResponseWriter, p page) {
	nonce := rand.Text()
	var html bytes.Buffer
	err := c.templates.ExecuteTemplate(&html, "layout.html", struct {
		page
		Nonce                   string
		HasDispatches, HasQueue bool
	}{p, nonce, len(c.dispatches.rows) > 0, c.Queue != nil})
	if err != nil {
		http.Error(w, "console: "+err.Error(), http.StatusInternalServerError)
		return
	}
	h := w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Content-Security-Policy", "default-src 'none'; style-src 'nonce-"+nonce+"'; img-src data:; "+
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
	// With no-referrer, a form would send "Origin: null", and over plain HTTP be taken for another site's.
	h.Set("Referrer-Policy", "same-origin")
	w.WriteHeader(p.Status)
	_, _ = html.WriteTo(w) // a client that has gone is nobody's error
}

// clip returns at most limit bytes of text, as valid UTF-8, and marks a cut.
func clip(limit int, text string) string {
	if len(text) > limit {
		text = strings.ToValidUTF8(text[:limit], "") + "…"
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}

// count writes 1234567 as 1,234,567.
func count(n int64) string {
	text := strconv.FormatInt(n, 10)
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}

func age(d time.Duration) string { return d.Round(time.Second).String() }
