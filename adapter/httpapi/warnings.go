package httpapi

import (
	"net/http"
	"sync"
)

// warnings logs what is probably a mistake, once for a route.
type warnings struct {
	api  *API
	seen sync.Map // by topic
}

func (a *API) newWarnings() *warnings { return &warnings{api: a} }

// once logs text, unless the topic has had its warning. A client must have no say in the topic.
func (w *warnings) once(r *http.Request, topic, text string) {
	if _, seen := w.seen.LoadOrStore(topic, true); !seen {
		w.api.logger.WarnContext(r.Context(), "httpapi: "+text, "method", r.Method, "path", r.URL.Path)
	}
}

// warnOrRefuse is for input that a working program could mean to take. It returns refusal under
// Config.StrictInput, and otherwise warns.
func (w *warnings) warnOrRefuse(r *http.Request, topic, text string, refusal error) error {
	if w.api.strictInput {
		return refusal
	}
	w.once(r, topic, text+", or set Config.StrictInput to refuse such requests")
	return nil
}
