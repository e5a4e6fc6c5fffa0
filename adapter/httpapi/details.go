package httpapi

import (
	"math"
	"strings"
	"time"

	"github.com/fxweave/fxweave/interceptor/validate"
)

// explained makes a problem of what err has for the client, with detail unless err has words of its own.
func explained(status int, detail string, err error) *Problem {
	if messages := clientMessages(err); len(messages) > 0 {
		detail = strings.Join(messages, "; ")
	}
	p := newProblem(status, detail)
	p.Errors = fieldErrors(err)
	return p
}

func clientMessages(err error) (messages []string) {
	walk(err, func(err error) bool {
		speaker, ok := err.(interface{ ClientMessage() string })
		if ok {
			messages = append(messages, speaker.ClientMessage())
		}
		return !ok
	})
	return messages
}

const maxFieldErrors = 100

func fieldErrors(err error) *[]validate.FieldError {
	var fields []validate.FieldError
	walk(err, func(err error) bool {
		switch err := err.(type) { //nolint:errorlint // walk unwraps
		case validate.FieldError:
			fields = append(fields, err)
		case *validate.FieldError:
			fields = append(fields, *err)
		case interface{ FieldErrors() []validate.FieldError }:
			fields = append(fields, err.FieldErrors()...)
		}
		return true
	})
	if len(fields) == 0 {
		return nil
	}
	return new(fields[:min(len(fields), maxFieldErrors)])
}

// secondsToWait rounds up, since a client that comes early is refused again.
func secondsToWait(err error) int {
	var longest time.Duration
	walk(err, func(err error) bool {
		if later, ok := err.(interface{ RetryAfter() time.Duration }); ok {
			longest = max(longest, later.RetryAfter())
		}
		return true
	})
	return int(min(math.Ceil(longest.Seconds()), math.MaxInt32))
}

// walk visits err and, wherever visit returns true, what that wraps. errors.As would stop at the first match.
func walk(err error, visit func(error) bool) {
	if err == nil || !visit(err) {
		return
	}
	switch err := err.(type) { //nolint:errorlint // this is the unwrapping
	case interface{ Unwrap() error }:
		walk(err.Unwrap(), visit)
	case interface{ Unwrap() []error }:
		for _, cause := range err.Unwrap() {
			walk(cause, visit)
		}
	}
}
