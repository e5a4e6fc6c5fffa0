package httpapi

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/adapter/origin"
	"github.com/fxweave/fxweave/internal/wiring/answers"
	"github.com/fxweave/fxweave/internal/wiring/logs"
)

// Config configures an [API]. The zero value works.
type Config struct {
	// Headers lists the HTTP headers that become message headers, as in
	// {"X-Tenant": "tenant"}. No others do. Their values are the client's word, and are
	// stored with queued messages. A header that fxweave trusts cannot be listed.
	Headers map[string]string

	// VaryingHeaders lists the headers that may differ between a request and its retry, besides
	// the ids of correlation and tracing. If any other message header differs, or for a [Plain]
	// handler any other HTTP header, the Idempotency-Key is refused. Never list a tenant: in the
	// message header "tenant" it scopes the key, as the principal does.
	VaryingHeaders []string

	// Authenticate says who sent the request, or "" for nobody. An error refuses the
	// request: with 401, unless Problems or [ProblemOf] has a status for it. If it is
	// nil, the principal is whatever the request's context already holds.
	Authenticate func(*http.Request) (principal string, err error)

	// Challenge is the WWW-Authenticate header of a 401. The default is "Bearer".
	Challenge string

	// TrustedOrigins lists other sites, such as "https://app.example.com", "https://*.example.com"
	// or "http://localhost:*", whose pages may send requests that change something.
	// See [http.CrossOriginProtection].
	TrustedOrigins []string

	// MaxBodyBytes bounds a request's body. The default is 1 MiB. See also [API.LimitBody].
	MaxBodyBytes int64

	// StrictInput has endpoints refuse the input that they would otherwise warn of, such as a
	// query parameter that no field takes.
	StrictInput bool

	// Problems maps the application's own errors, and returns nil for those that it
	// leaves to [ProblemOf]. It is not asked about a *Problem, a panic or a failed commit.
	Problems func(error) *Problem

	// Answers are the application's errors that are no faults, with their statuses. Problems is
	// asked first. The default under [Module] is the container's []handler.Answer.
	Answers []handler.Answer

	// Logger gets the errors that clients are not shown. The default is the container's
	// under [Module], and otherwise [slog.Default].
	Logger *slog.Logger
}

// API holds what endpoints share. It is safe for concurrent use.
type API struct {
	headers      []allowedHeader
	authenticate func(*http.Request) (string, error)
	challenge    string
	origins      trustedOrigins
	maxBodyBytes int64
	problems     func(error) *Problem
	answers      []handler.Answer
	logger       *slog.Logger
	results      *outcome.Encoder

	varying     []string // in lower case
	strictInput bool
	ownLimit    bool         // Config.MaxBodyBytes is set
	routeLimit  atomic.Int64 // the largest that LimitBody has been given
}

// New returns an API, or an error that lists the mistakes in config.
func New(config Config) (*API, error) {
	headers, mistakes := allowList(config.Headers)
	a := &API{
		headers:      headers,
		authenticate: config.Authenticate,
		challenge:    cmp.Or(config.Challenge, "Bearer"),
		maxBodyBytes: cmp.Or(config.MaxBodyBytes, 1<<20),
		problems:     config.Problems,
		answers:      config.Answers,
		logger:       logs.OrDefault(config.Logger),
		strictInput:  config.StrictInput,
		ownLimit:     config.MaxBodyBytes != 0,
	}
	a.results = outcome.NewEncoder(a.logger)
	for _, name := range config.VaryingHeaders {
		a.varying = append(a.varying, strings.ToLower(name))
	}
	if a.maxBodyBytes < 0 {
		mistakes = append(mistakes, fmt.Errorf("Config.MaxBodyBytes is %d: make it positive, or 0 for 1 MiB", a.maxBodyBytes))
	}
	var err error
	if a.origins.list, err = origin.Parse("Config.TrustedOrigins", config.TrustedOrigins, a.logger); err != nil {
		mistakes = append(mistakes, err)
	}
	if err := answers.Check(config.Answers); err != nil {
		mistakes = append(mistakes, err)
	}
	if len(mistakes) > 0 {
		return nil, fmt.Errorf("httpapi: %w", errors.Join(mistakes...))
	}
	return a, nil
}
