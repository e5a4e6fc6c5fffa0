// Package logs finds the logger to report to.
package logs

import (
	"context"
	"log/slog"
)

// OrDefault returns logger, or if it is nil, one that writes to whatever
// slog.Default is at the time of writing. Applications often set the default
// after their handlers have been wired.
func OrDefault(logger *slog.Logger) *slog.Logger {
	if logger != nil {
		return logger
	}
	return slog.New(current{func(h slog.Handler) slog.Handler { return h }})
}

// current is the default handler with some attributes and groups applied.
type current struct {
	derive func(slog.Handler) slog.Handler
}

func (current) Enabled(ctx context.Context, level slog.Level) bool {
	return slog.Default().Enabled(ctx, level)
}

func (c current) Handle(ctx context.Context, r slog.Record) error {
	return c.derive(slog.Default().Handler()).Handle(ctx, r)
}

func (c current) WithAttrs(attrs []slog.Attr) slog.Handler {
	return current{func(h slog.Handler) slog.Handler { return c.derive(h).WithAttrs(attrs) }}
}

func (c current) WithGroup(name string) slog.Handler {
	return current{func(h slog.Handler) slog.Handler { return c.derive(h).WithGroup(name) }}
}
