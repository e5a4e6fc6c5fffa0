package httpapi

import (
	"cmp"
	"errors"
	"log/slog"
	"net/http"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
)

// Module provides the *[API]. It needs a [Config], and fxweave.Module before it.
var Module fx.Option = fx.Module("fxweave.httpapi", fx.Provide(provideAPI), fx.Invoke(check))

// ServerModule provides an *http.ServeMux, on which any module can mount handlers from
// an fx.Invoke, and a *[Server] that serves it under [API.Middleware]. The server starts
// after the rest of fxweave and stops before it. It needs a [ServerConfig] and [Module].
// For middleware of your own, see [ServerConfig.WithMiddleware].
var ServerModule fx.Option = fx.Module("fxweave.httpapi.server",
	fx.Provide(http.NewServeMux, provideServer, fx.Annotated{Group: health.Group, Target: (*Server).Health}),
	fx.Invoke(func(*Server) {}),
)

type optionalLogger struct {
	fx.In
	Logger *slog.Logger `optional:"true"`
}

type optionalAnswers struct {
	fx.In
	Answers []handler.Answer `optional:"true"`
}

func provideAPI(config Config, in optionalLogger, declared optionalAnswers) (*API, error) {
	if config.Answers == nil {
		config.Answers = declared.Answers
	}
	config.Logger = cmp.Or(config.Logger, in.Logger)
	return New(config)
}

// check stops start-up for a mistake in the Config, or a Plain with no Handler.
func check(_ *API, plan *contributor.Plan) error {
	var errs []error
	for _, h := range plan.Handlers() {
		if plain, ok := h.Handler.Instance.(interface{ checkPlain() error }); ok {
			errs = append(errs, plain.checkPlain())
		}
	}
	return errors.Join(errs...)
}

func provideServer(config ServerConfig, api *API, mux *http.ServeMux, lc fx.Lifecycle, order *lifecycle.Order, in optionalLogger) (*Server, error) {
	config.Logger = cmp.Or(config.Logger, in.Logger)
	s, err := newServer(config, api.Middleware(mux), api)
	if err != nil {
		return nil, err
	}
	lc.Append(fx.StartStopHook(order.Add(lifecycle.EntryPoints, s.Start, s.Stop)))
	return s, nil
}
