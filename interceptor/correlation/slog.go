package correlation

import (
	"context"
	"log/slog"
)

// NewLogHandler returns a handler that adds message_id, correlation_id and
// causation_id to each record whose context has them. Log with InfoContext and its
// kin. Like a record's other attributes, the ids go into the logger's open group.
func NewLogHandler(inner slog.Handler) slog.Handler { return logHandler{inner} }

type logHandler struct{ slog.Handler }

func (h logHandler) Handle(ctx context.Context, r slog.Record) error {
	if ids := From(ctx); ids != (IDs{}) {
		r = r.Clone()
		for _, a := range [...]slog.Attr{
			slog.String("message_id", ids.Message), slog.String("correlation_id", ids.Correlation), slog.String("causation_id", ids.Causation),
		} {
			if a.Value.String() != "" {
				r.AddAttrs(a)
			}
		}
	}
	return h.Handler.Handle(ctx, r)
}

func (h logHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return logHandler{h.Handler.WithAttrs(attrs)}
}
func (h logHandler) WithGroup(name string) slog.Handler { return logHandler{h.Handler.WithGroup(name)} }
