package standard

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/interceptor/logging"
	"github.com/fxweave/fxweave/interceptor/recovery"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/timing"
	"github.com/fxweave/fxweave/interceptor/undo"
	"github.com/fxweave/fxweave/interceptor/validate"
)

// Module adds recover, correlation, logging, timing, authorize, validate, cache,
// fallback, retry, breaker, ratelimit, bulkhead, timeout and undo.
var Module = Without()

// Without is [Module] less the named contributors. Use it in place of Module.
func Without(names ...string) fx.Option {
	all := map[string]any{
		"recover":     recovery.New,
		"correlation": correlation.New,
		"logging":     configured(logging.New),
		"timing":      configured(timing.New),
		"authorize":   configured(authorize.New),
		"validate":    configured(validate.New),
		"cache":       configured(cache.New),
		"fallback":    resilience.NewFallback,
		"retry":       resilience.NewRetry,
		"breaker":     resilience.NewBreaker,
		"ratelimit":   resilience.NewRateLimit,
		"bulkhead":    resilience.NewBulkhead,
		"timeout":     resilience.NewTimeout,
		"undo":        undo.New,
	}
	// These also run once round all the listeners of an event, and its Presend interceptors.
	onEvents := map[string]contributor.Contributor{"recover": recovery.New(), "correlation": correlation.New()}
	known := slices.Sorted(maps.Keys(all))
	for _, name := range names {
		if all[name] == nil {
			return fx.Error(fmt.Errorf("standard.Without: there is no contributor %q: use one of %s", name, strings.Join(known, ", ")))
		}
	}
	var constructors []any
	var contributors []contributor.Contributor
	var present included
	for _, name := range known {
		if !slices.Contains(names, name) {
			constructors, present = append(constructors, all[name]), append(present, name)
			if c := onEvents[name]; c != nil {
				contributors = append(contributors, contributor.OnBus(c, contributor.For(handler.Events)))
			}
		}
	}
	return fx.Module("fxweave.standard", fxweave.Provide(constructors...), fxweave.Contribute(contributors...), fx.Supply(present))
}

// included names the contributors that the application has from this package.
type included []string
