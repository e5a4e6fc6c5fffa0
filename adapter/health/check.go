package health

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"
)

// Check is one thing that the process depends on. By default its failure makes the process unready.
type Check struct {
	// Name is shown in every answer.
	Name string

	// Run returns nil if all is well. A panic or a time-out is a failure.
	// It is not called again while it runs: probes that come meanwhile share its result.
	Run func(ctx context.Context) error

	// Optional is for what the process can work without. A failure is shown, and the process stays ready.
	Optional bool

	// Live is for what only a restart mends. A failure fails liveness as well as readiness.
	Live bool
}

// runner runs a check for any number of probes, with at most one call under way.
type runner struct {
	Check
	timeout time.Duration
	logger  *slog.Logger

	mu      sync.Mutex
	current context.Context // of the call under way, or nil; its cause is the outcome of that call
	failing bool
}

var errPassed = errors.New("the check has passed")

func (r *runner) passes() bool {
	ctx := r.join()
	<-ctx.Done()
	err := context.Cause(ctx)
	ok := errors.Is(err, errPassed)

	r.mu.Lock()
	defer r.mu.Unlock()
	if ok && r.failing {
		r.logger.Info("health: a check passes again", "check", r.Name)
	} else if !ok && !r.failing {
		r.logger.Warn("health: a check fails", "check", r.Name, "error", err)
	}
	r.failing = !ok
	return ok
}

// join calls Run unless a call is under way. The context that it returns ends when that call returns or times out.
func (r *runner) join() context.Context {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.current != nil {
		return r.current
	}
	timed, release := context.WithTimeoutCause(context.Background(), r.timeout, fmt.Errorf("no answer within %v", r.timeout))
	ctx, end := context.WithCancelCause(timed)
	r.current = ctx
	go func() {
		var outcome error // nil, and so context.Canceled, after runtime.Goexit
		defer func() {
			if p := recover(); p != nil {
				outcome = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
			}
			r.mu.Lock()
			defer r.mu.Unlock()
			r.current = nil
			end(outcome)
			release()
		}()
		if outcome = r.Run(ctx); outcome == nil {
			outcome = errPassed
		}
	}()
	return r.current
}
