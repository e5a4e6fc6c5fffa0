package recipes

import (
	"log/slog"

	"go.uber.org/zap"
	"go.uber.org/zap/exp/zapslog"

	"github.com/fxweave/fxweave/interceptor/correlation"
)

// Slog is for fx.Provide. The built-ins log to the container's *slog.Logger.
func Slog(log *zap.Logger) *slog.Logger {
	return slog.New(correlation.NewLogHandler(zapslog.NewHandler(log.Core(), zapslog.WithName(log.Name()))))
}
