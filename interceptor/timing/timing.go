package timing

import (
	"context"
	"log/slog"
	"time"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

// Precedence makes timing the innermost observer. The duration covers guards,
// retries and the commit.
const Precedence = -4500

// New returns a contributor that logs each outermost call of a handler with
// tags.LogExecutionTime. A record has the message "handler timed" and the
// attributes handler, duration and outcome, which is "ok", "error" or "panic".
//
// It logs at level Info, to the container's *slog.Logger if there is one and
// otherwise to [slog.Default].
func New(opts ...Option) contributor.Contributor {
	var base timer
	for _, opt := range opts {
		opt.apply(&base)
	}
	return contributor.PerHandler("timing", func(h *contributor.Candidate) (interceptor.Interceptor, error) {
		t := base
		t.logger = h.Logger()
		return &t, nil
	}, contributor.OptIn[tags.LogExecutionTimeMarker](), contributor.Precedence(Precedence))
}

// Option configures [New].
type Option interface{ apply(*timer) }

type option func(*timer)

func (o option) apply(t *timer) { o(t) }

// Level sets the level of the records.
func Level(level slog.Level) Option { return option(func(t *timer) { t.level = level }) }

type timer struct {
	logger *slog.Logger
	level  slog.Level
}

func (t *timer) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	if !t.logger.Enabled(ctx, t.level) {
		return next(ctx, call)
	}
	start, outcome := time.Now(), "panic"
	defer func() {
		t.logger.LogAttrs(ctx, t.level, "handler timed",
			slog.String("handler", call.Handler().Name),
			slog.Duration("duration", time.Since(start)),
			slog.String("outcome", outcome))
	}()
	err := next(ctx, call)
	if outcome = "ok"; err != nil {
		outcome = "error"
	}
	return err
}
