package httpapi

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

func callOf[Q, R any](h handler.Query[Q, R]) func(context.Context, Q) (result any, failed bool, err error) {
	pointer := reflect.TypeFor[R]().Kind() == reflect.Pointer
	return func(ctx context.Context, query Q) (any, bool, error) {
		result, err := h.Handle(ctx, query)
		if err != nil || pointer && any(result) == any(*new(R)) {
			return nil, false, err
		}
		reporter, ok := any(result).(transaction.FailureReporter)
		return &result, ok && reporter.Failed(), nil // by address, for a MarshalJSON with a pointer receiver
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
		status = http.StatusUnprocessableEntity
	}
	if !e.hasResult || status == http.StatusNoContent || status == http.StatusResetContent {
		w.WriteHeader(status)
		return nil
	}
	body, err := json.Marshal(result)
	if err != nil { // the work is done, so whatever err wraps must not pass for a refusal
		return fmt.Errorf("%w: the handler has returned, but its result cannot be encoded: %w", errAfterCall, err)
	}
	writeJSON(w, status, "application/json", body)
	return nil
}
