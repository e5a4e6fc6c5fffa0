// Package console shows an application's plan and its queue to a browser. It answers questions such as
// "which commands have no authorization?", "why is this query not cached?" and "why did this message fail?",
// and it replays and discards dead letters.
//
// The console is one [http.Handler]. It has no script, and loads nothing from elsewhere:
//
//	c, err := console.New(console.Config{Plan: plan, Queue: queue, Authorize: isOperator})
//	if err != nil {
//		return err
//	}
//	mux.Handle("/console/", c)
//
// Its pages differ only in the query of their URL, so it works at any path, with or without
// [http.StripPrefix], and any view of it can be shared as a link.
//
// It shows how the application is built, so [Config.Authorize] must say who may see it. A change needs
// a POST, which [http.CrossOriginProtection] refuses if a page of another origin has made it. So it is safe
// with credentials that a browser sends by itself, such as cookies and Basic authentication.
//
// # Pages
//
//   - Handlers is a table that can be searched, and filtered by kind, package and interceptor. "Without" an
//     interceptor also lists, apart, the handlers that lack it only on nested calls or from some origins.
//   - A handler's page has its two chains, why each other contributor did not apply, its source line, and the
//     handlers that call it and that it calls. The plan does not know who sends a message through the bus.
//   - Queue has the backlog, the schedules' next ticks, and the dead letters with their errors. A message's payload
//     and headers are shown only on request. Its error is always shown, so keep secrets out of errors.
package console

import (
	"errors"
	"fmt"
	"html/template"
	"log/slog"
	"net/http"
	"runtime/debug"

	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/internal/wiring/logs"
)

// Config configures [New]. Plan and Authorize are required.
type Config struct {
	Plan *contributor.Plan

	// Queue adds the page of the backlog, the schedules and the dead letters.
	Queue *riverqueue.Queue

	// Authorize is asked first about every request. If it returns false or panics, the answer is the same
	// whatever was asked for. It can allow some people less than others:
	//
	//   - only a request with r.Method == http.MethodPost changes anything;
	//   - only a request with r.URL.Query().Has("payload") shows a message's payload and headers.
	Authorize func(r *http.Request) bool

	// Challenge makes a denial a 401 with this WWW-Authenticate header, and not a 403.
	// With `Basic realm="console"`, a browser asks for a password.
	Challenge string

	// Logger records each replay and discard, and a panic of Authorize. The default is [slog.Default].
	Logger *slog.Logger
}

type console struct {
	Config
	handlers, dispatches table
	templates            *template.Template
}

// New returns the console. It is safe for concurrent use.
func New(config Config) (http.Handler, error) {
	switch {
	case config.Plan == nil:
		return nil, errors.New("console: Config.Plan is nil: pass the *contributor.Plan of the container")
	case config.Authorize == nil:
		return nil, errors.New("console: Config.Authorize is nil: pass a function that decides who may see the console")
	}
	templates, err := parseTemplates()
	if err != nil {
		return nil, fmt.Errorf("console: %w", err)
	}
	config.Logger = logs.OrDefault(config.Logger)
	return &console{config, newTable(config.Plan.Handlers()), newTable(config.Plan.Dispatches()), templates}, nil
}

func (c *console) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	switch {
	case !c.allows(r):
		c.deny(w)
	case r.Method == http.MethodGet || r.Method == http.MethodHead:
		c.render(w, c.pageFor(r))
	case r.Method != http.MethodPost:
		w.Header().Set("Allow", "GET, HEAD, POST")
		c.render(w, failure(http.StatusMethodNotAllowed, "The console takes GET, HEAD and POST."))
	case new(http.CrossOriginProtection).Check(r) != nil:
		c.render(w, failure(http.StatusForbidden, "The request comes from another site, so nothing was changed."))
	default:
		c.change(w, r)
	}
}

func (c *console) allows(r *http.Request) bool {
	defer func() {
		if p := recover(); p != nil {
			c.Logger.ErrorContext(r.Context(), "console: Config.Authorize panicked, so the request is denied", "panic", p, "stack", string(debug.Stack()))
		}
	}()
	return c.Authorize(r)
}

func (c *console) deny(w http.ResponseWriter) {
	status := http.StatusForbidden
	if c.Challenge != "" {
		status = http.StatusUnauthorized
		w.Header().Set("WWW-Authenticate", c.Challenge)
	}
	http.Error(w, http.StatusText(status), status)
}

func (c *console) pageFor(r *http.Request) page {
	query := r.URL.Query()
	switch view := query.Get("view"); {
	case query.Has("handler"):
		return c.handlerPage(query.Get("handler"))
	case view == "":
		return page{http.StatusOK, "table", "Handlers", "Handlers", c.handlers.filter(query)}
	case view == "dispatches":
		return page{http.StatusOK, "table", "Dispatches", "Dispatches", c.dispatches.filter(query)}
	case view != "queue":
		return failure(http.StatusNotFound, "The console has no such view.")
	case c.Queue == nil:
		return noQueue()
	case query.Has("letter"):
		return c.letterPage(r.Context(), query)
	default:
		return c.queuePage(r.Context(), query)
	}
}
