// Package outcome turns what came of a call (a result, an error or a panic) into what the client
// is told and what is logged. The HTTP and WebSocket adapters share it, and only frame its answers.
package outcome

import (
	"fmt"
	"log/slog"
	"net/http"
	"reflect"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/adapter/jsonshape"
)

// FailedStatus is the status of a result that reports failure.
const FailedStatus = http.StatusUnprocessableEntity

// Result is what a handler has returned with no error.
type Result struct {
	// Value points to the result, so that a MarshalJSON with either receiver is used. It is nil for a command.
	Value any
	// Failed is whether the result reports failure, so that its transaction was rolled back.
	Failed bool
}

// ResultOf returns the function that takes what a handler of R returns. Call ResultOf once, at start-up.
//
// It must agree with [transaction.FailureTest]: the value is asked and never its address, and a
// nil pointer is not asked, unless it is in an interface.
func ResultOf[R any]() func(R, error) (Result, error) {
	pointer := reflect.TypeFor[R]().Kind() == reflect.Pointer
	return func(result R, err error) (Result, error) {
		if err != nil {
			return Result{}, err
		}
		reporter, reports := any(result).(transaction.FailureReporter)
		absent := pointer && any(result) == any(*new(R))
		return Result{&result, reports && !absent && reporter.Failed()}, nil
	}
}

// Encoder encodes results. Keep one, since it works each type out once.
type Encoder struct{ json jsonshape.Encoder }

// NewEncoder returns an Encoder whose warnings go to logger.
func NewEncoder(logger *slog.Logger) *Encoder {
	return &Encoder{jsonshape.Encoder{Logger: logger, MendText: true}}
}

// Encode returns the JSON of a [Result.Value]. Its error is a fault.
func (e *Encoder) Encode(value any) ([]byte, error) {
	encoded, err := e.json.Sent(value)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errUnencodable, err)
	}
	return encoded, nil
}
