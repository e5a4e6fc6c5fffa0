package httpapi

import (
	"context"
	"net/http"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/handler"
)

func callOf[Q, R any](h handler.Query[Q, R]) func(context.Context, Q) (result any, failed bool, err error) {
	resultOf := outcome.ResultOf[R]()
	return func(ctx context.Context, query Q) (any, bool, error) {
		result, err := resultOf(h.Handle(ctx, query))
		return result.Value, result.Failed, err
	}
}

// respond calls the handler, and writes its result.
func (e Endpoint[M]) respond(w http.ResponseWriter, r *http.Request, message M) error {
	result, failed, err := e.call(r.Context(), message)
	if err != nil {
		return err
	}
	status := e.status
	if failed {
		status = outcome.FailedStatus
	}
	if !e.hasResult || status == http.StatusNoContent || status == http.StatusResetContent {
		w.WriteHeader(status)
		return nil
	}
	body, err := e.api.results.Encode(result)
	if err != nil {
		return err
	}
	writeJSON(w, status, "application/json", body)
	return nil
}
