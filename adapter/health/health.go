// Package health serves liveness and readiness.
//
// A process is ready from the end of its start to the beginning of its stop, while its checks pass. It is live
// unless a check says that only a restart will help. Under Fx, the modules of the adapters add their own checks:
//
//	fx.New(
//		fxweave.Module, riverqueue.Module, natsbroker.Module,
//		fx.Invoke(func(mux *http.ServeMux, probes *health.Probes) {
//			mux.Handle("GET /livez", probes.Live())
//			mux.Handle("GET /readyz", probes.Ready())
//		}),
//		health.Module,
//	)
//
// An answer names each check and says whether it passes. The reason is only logged, since probes are often public.
package health

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fxweave/fxweave/internal/wiring/logs"
)

// Config configures [Probes]. The zero value works.
type Config struct {
	Checks []Check

	// Timeout is how long a check may take. The default, 800 ms, is within the second that Kubernetes allows a probe.
	Timeout time.Duration

	// Linger is how long the process goes on serving after it has turned unready, so that a load balancer
	// can notice. It takes at most half of the time that the stop has. The default is none.
	Linger time.Duration

	// Logger gets the error of a check that begins to fail, and its recovery. The default is the
	// container's under [Module], and otherwise [slog.Default].
	Logger *slog.Logger
}

// Probes answers whether the process is live and ready. It is safe for concurrent use.
type Probes struct {
	config Config
	checks []*runner
	stage  atomic.Value // one of the three stages below
}

// The values of "status" in an answer.
const (
	starting = "starting"
	running  = "ok"
	stopping = "stopping"

	degraded = "degraded"
	failing  = "failing"
)

// New returns probes that are not ready until [Probes.Start].
func New(config Config) (*Probes, error) {
	if config.Timeout < 0 || config.Linger < 0 {
		return nil, errors.New("health: Config.Timeout or Config.Linger is negative: leave it zero for the default")
	}
	config.Timeout, config.Logger = cmp.Or(config.Timeout, 800*time.Millisecond), logs.OrDefault(config.Logger)
	p := &Probes{config: config}
	p.stage.Store(starting)
	if err := p.add(config.Checks); err != nil {
		return nil, err
	}
	return p, nil
}

// add must not be called after Start.
func (p *Probes) add(checks []Check) error {
	for _, c := range checks {
		switch {
		case c.Name == "":
			return errors.New("health: a check has no Name: give it one")
		case c.Run == nil:
			return fmt.Errorf("health: the check %q has no Run: give it a function", c.Name)
		case c.Optional && c.Live:
			return fmt.Errorf("health: the check %q is both Optional and Live: choose one", c.Name)
		case slices.ContainsFunc(p.checks, func(r *runner) bool { return r.Name == c.Name }):
			return fmt.Errorf("health: two checks are named %q: rename one", c.Name)
		}
		p.checks = append(p.checks, &runner{Check: c, timeout: p.config.Timeout, logger: p.config.Logger})
	}
	return nil
}

// Start lets the process be ready. Without [Module], call it when everything else has started.
func (p *Probes) Start(context.Context) error {
	p.stage.Store(running)
	return nil
}

// Stop makes the process unready, and waits for [Config.Linger]. Without [Module], call it before anything else stops.
func (p *Probes) Stop(ctx context.Context) error {
	p.stage.Store(stopping)
	linger := p.config.Linger
	if deadline, ok := ctx.Deadline(); ok {
		linger = min(linger, time.Until(deadline)/2)
	}
	select {
	case <-time.After(linger):
	case <-ctx.Done():
	}
	return nil
}

// Ready answers 503 while the process starts or stops, or a check fails that is not Optional. Otherwise it answers 200.
func (p *Probes) Ready() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		r := p.report(func(Check) bool { return true })
		r.write(w, r.Status == running || r.Status == degraded)
	})
}

// Live answers 503 if a Live check fails, and otherwise 200. It runs no check while the process starts or stops.
func (p *Probes) Live() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		r := p.report(func(c Check) bool { return c.Live })
		r.write(w, r.Status != failing)
	})
}

type report struct {
	Status string            `json:"status"`
	Checks map[string]string `json:"checks,omitempty"`
}

func (p *Probes) report(wanted func(Check) bool) report {
	if stage := p.stage.Load().(string); stage != running {
		return report{Status: stage}
	}
	passed := make([]bool, len(p.checks))
	var group sync.WaitGroup
	for n, c := range p.checks {
		if wanted(c.Check) {
			group.Go(func() { passed[n] = c.passes() })
		}
	}
	group.Wait()
	if stage := p.stage.Load().(string); stage != running {
		return report{Status: stage}
	}

	r := report{Status: running, Checks: map[string]string{}}
	for n, c := range p.checks {
		switch {
		case !wanted(c.Check):
		case passed[n]:
			r.Checks[c.Name] = running
		case c.Optional && r.Status != failing:
			r.Checks[c.Name], r.Status = failing, degraded
		default:
			r.Checks[c.Name], r.Status = failing, failing
		}
	}
	return r
}

func (r report) write(w http.ResponseWriter, ok bool) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	if !ok {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	_ = json.NewEncoder(w).Encode(r) // it fails only if the client has gone
}
