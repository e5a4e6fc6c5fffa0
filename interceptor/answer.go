package interceptor

import (
	"errors"
	"slices"

	"github.com/fxweave/fxweave/handler"
)

// AnswerOf returns the first of answers that err matches, or nil. An interceptor passes
// call.Handler().Answers. For a [handler.Refusal], which needs no declaring, ask [handler.HasOutcome].
//
// An answer never hides a fault. So it returns nil for a panic, a timeout, a failed commit and a call that was
// turned away. Errors that are joined, by [errors.Join] or by several %w, are an answer only if each of them is one.
func AnswerOf(err error, answers []handler.Answer) *handler.Answer {
	if err == nil || len(answers) == 0 {
		return nil
	}
	if _, panicked := errors.AsType[*PanicError](err); panicked || handler.HasOutcome(err, handler.ErrTimedOut, handler.ErrCommitUnknown,
		handler.ErrRateLimited, handler.ErrBreakerOpen, handler.ErrBulkheadFull, handler.ErrSwitchedOff) {
		return nil
	}
	joined := joinedIn(err)
	for n, a := range answers {
		matches := func(err error) bool { return a.Err != nil && errors.Is(err, a.Err) || a.If != nil && a.If(err) }
		// If none of the joined errors matches, the answer is an error that wraps them, and it speaks for them all.
		if matches(err) && !slices.ContainsFunc(joined, matches) {
			return &answers[n]
		}
	}
	if len(joined) == 0 || slices.ContainsFunc(joined[1:], func(err error) bool { return AnswerOf(err, answers) == nil }) {
		return nil
	}
	return AnswerOf(joined[0], answers)
}

// joinedIn unwraps err until it comes to several errors, and returns those.
func joinedIn(err error) []error {
	if join, ok := errors.AsType[interface {
		error
		Unwrap() []error
	}](err); ok {
		return join.Unwrap()
	}
	return nil
}
