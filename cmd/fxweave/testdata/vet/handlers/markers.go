package handlers

import (
	"context"
	"time"

	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/tags"
)

type Pricer struct{ tags.Query[Price, int] }

func (h Pricer) Handle(context.Context, Price) (int, error) { return h.Retries(), nil }

func (Pricer) Timeout() resilience.Timeout { return resilience.Timeout{} } // want declare it as TimeoutPolicy() resilience.Timeout
func (Pricer) Requirement() []string       { return nil }                  // want declare it as Requirements() []string
func (Pricer) SkipsTransaction() bool      { return true }                 // want declare it as SkipsTransaction()

func (Pricer) Retries() int                  { return 0 }
func (Pricer) Deadline() time.Duration       { return 0 }
func (Pricer) RetryPolicy() resilience.Retry { return resilience.Retry{} }
func (Pricer) DefaultRetry() resilience.Retry {
	return resilience.Retry{}
}

type Config struct{}

func (Config) Timeout() resilience.Timeout { return resilience.Timeout{} }

type Listener struct{ tags.Event[Placed] }

func NewListener() Listener { return Listener{} }

func (Listener) Handle(context.Context, Placed) error { return nil }

var All = []any{NewPlacer, NewListener}
