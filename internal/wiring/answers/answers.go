// Package answers finds the mistakes in an application's list of [handler.Answer].
package answers

import (
	"errors"
	"fmt"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/wiring/problem"
	"github.com/fxweave/fxweave/internal/wiring/value"
)

// Check returns an error that lists the mistakes in all, or nil.
func Check(all []handler.Answer) error {
	var mistakes []error
	for n, a := range all {
		if err := check(a); err != nil {
			mistakes = append(mistakes, fmt.Errorf("handler.Answer %d of %d %w", n+1, len(all), err))
		}
	}
	return problem.Join(mistakes...)
}

func check(a handler.Answer) error {
	switch {
	case a.Status != 0 && (a.Status < 400 || a.Status > 499):
		return fmt.Errorf("has the Status %d: make it 400 to 499, or 0 for 422; to give a fault a status, use httpapi.Config.Problems", a.Status)
	case a.If != nil && a.Err != nil:
		return errors.New("has both Err and If: keep one, or declare two answers")
	case a.If != nil:
		return nil
	case value.IsNil(a.Err):
		return errors.New("has a nil Err: set it to a sentinel such as sql.ErrNoRows, or for an error type set If")
	case !errors.Is(a.Err, a.Err):
		return fmt.Errorf("has an Err of type %T, which errors.Is cannot compare: set If in its place, and use errors.As there", a.Err)
	case interceptor.AnswerOf(a.Err, []handler.Answer{a}) == nil:
		return fmt.Errorf("has the Err \"%w\", but a panic, a timeout, a failed commit or a call that was turned away is never an answer: remove it", a.Err)
	}
	return nil
}
