package contributor

import (
	"encoding/json"
	"io"
	"net/http"
)

// ServeHTTP answers GET with the plan: as text, or as the query parameter format
// says, which is text, json, mermaid or dot. Nothing mounts it for you. It shows how
// the application is built, so keep it from the public.
func (p *Plan) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "the plan can only be read", http.StatusMethodNotAllowed)
		return
	}
	var body string
	contentType := "text/plain; charset=utf-8"
	switch r.URL.Query().Get("format") {
	case "", "text":
		body = p.String()
	case "mermaid":
		body = p.Mermaid()
	case "dot":
		body = p.DOT()
	case "json":
		encoded, err := json.MarshalIndent(p, "", "  ")
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		contentType, body = "application/json", string(encoded)+"\n"
	default:
		http.Error(w, "unknown format: use text, json, mermaid or dot", http.StatusBadRequest)
		return
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_, _ = io.WriteString(w, body) // a client that has gone is nobody's error
}
