package handler

// Answer declares that one of the application's own errors is an answer and not a fault. The built-ins
// then treat it as they treat a [Refusal], and callers still get the error as it was returned.
//
// Declare them all at once, as a []Answer in the container. They hold for every handler and facade:
//
//	fx.Supply([]handler.Answer{
//		{Err: sql.ErrNoRows, Status: http.StatusNotFound, Text: "not found"},
//		{If: isUniqueViolation, Status: http.StatusConflict},
//	})
//
// The first that matches counts. interceptor.AnswerOf has the rules.
type Answer struct {
	// Err matches by [errors.Is]. For an error type or a code, set If in its place. That is given
	// errors that may be wrapped, so it should use [errors.As].
	Err error
	If  func(error) bool

	// Status is the HTTP status, from 400 to 499. The default is 422.
	Status int

	// Text is what a client is told. The default is the text of Err itself, and nothing for If.
	// The text of the error that was returned, which may hold SQL or paths, is never sent.
	Text string
}
