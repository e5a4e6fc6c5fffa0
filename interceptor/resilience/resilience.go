package resilience

import (
	"fmt"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// The precedences lie between the cache's and the transaction's.
const (
	FallbackPrecedence  = 3000
	RetryPrecedence     = 3100
	BreakerPrecedence   = 3200
	RateLimitPrecedence = 3300
	BulkheadPrecedence  = 3400
	TimeoutPrecedence   = 3500
)

// refused reports whether err is a verdict on the message or the caller, which says
// nothing of the handler's health and which another attempt would not change.
func refused(err error) bool {
	return handler.HasOutcome(err, handler.ErrInvalid, handler.ErrDenied, handler.ErrRefused)
}

// answered is [refused], and also knows the errors that the application has declared to be answers.
func answered(call *interceptor.Invocation, err error) bool {
	return refused(err) || interceptor.AnswerOf(err, call.Handler().Answers) != nil
}

// byMarker is a contributor for the handlers that have the marker M.
type byMarker[M any] struct {
	name       string
	method     string
	precedence int
	build      func(M, *contributor.Candidate) (i interceptor.Func, nested bool, err error)
}

func (c *byMarker[M]) Name() string { return c.name }

func (c *byMarker[M]) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	marker, ok := contributor.Marker[M](h)
	if !ok {
		return contributor.Skip("no " + c.method), nil
	}
	i, nested, err := c.build(marker, h)
	return contributor.Decision{Interceptor: i, Precedence: c.precedence, Nested: nested, MayRefuse: true}, err
}

// shared holds the state of named policies, with the settings that each was made from.
type shared[Settings comparable, State any] map[string]struct {
	settings Settings
	state    State
	first    string
}

func (s shared[Settings, State]) get(name string, settings Settings, h *contributor.Candidate, create func() State) (State, error) {
	entry, exists := s[name]
	if name == "" || !exists {
		entry.settings, entry.state, entry.first = settings, create(), h.Name
		s[name] = entry
	} else if entry.settings != settings {
		return entry.state, fmt.Errorf("its policy %q has the settings %+v, but that of %s has %+v: declare them once", name, settings, entry.first, entry.settings)
	}
	return entry.state, nil
}

// atLeast checks one field of a policy.
func atLeast[N ~int | ~int64](field string, value, least N) error {
	if value < least {
		return fmt.Errorf("%s is %v: make it %v or more", field, value, least)
	}
	return nil
}
