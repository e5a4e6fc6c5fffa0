// Package handler defines the shapes of handler that fxweave can wrap, the errors by which a handler answers, and the
// [Description] that contributors and interceptors read.
//
// A consumer depends on one of the interfaces. A handler says which it implements by embedding the tag of the same name
// from package tags:
//
//	type ReserveHandler struct{ tags.Command[Reserve] }
//
//	func NewPlaceHandler(reserve handler.Command[Reserve]) *PlaceHandler
//
// # Refusals
//
// A [Refusal] is an error that is an answer and not a fault, from a validator or from a handler:
//
//	const ErrOutOfStock = handler.Refusal("there is not enough in stock")
//
// It rolls the transaction back, but it is not retried, counts for no breaker, gets no fallback, and is logged at Warn.
// It is also how an HTTP client gets a reason: the text of other errors is kept from it.
//
// # Your own errors
//
// Declare the errors that you already have as answers, once, in main. The built-ins then treat them as refusals, for
// every handler and facade. Callers get the very error that the service returned.
//
//	fx.Supply([]handler.Answer{
//		{Err: gorm.ErrRecordNotFound, Status: http.StatusNotFound, Text: "not found"},
//		{If: isDuplicate, Status: http.StatusConflict},
//	}),
//
// Its fields are:
//
//   - Err: a sentinel, matched by errors.Is.
//   - If: in place of Err, a predicate for an error type or a code. Use errors.As in it.
//   - Status: for HTTP and WebSocket, from 400 to 499. The default is 422.
//   - Text: what a client is told. The default is the text of Err itself, or nothing. What wraps the error is never
//     sent.
//
// Note that:
//
//   - A constructor of []handler.Answer does as well, with Fx or dig. It must not be private to a module or a scope.
//     Without their Fx modules, give the list to httpapi.Config.Answers and wshub.Config.Answers too.
//   - A panic, a timeout, a failed commit and a call that was turned away are never answers, whatever they wrap or are
//     wrapped in.
//   - Errors that are joined, by errors.Join or by several %w, are an answer only if each is one. So a failed rollback
//     stays a fault. To add a cause to an answer, write fmt.Errorf("%w: %v", ErrNotFound, cause).
//   - From a validator, a policy or Config.Authenticate, an answer gives 422, 403 or 401, as other errors do there.
//   - Your own interceptor asks with interceptor.AnswerOf(err, call.Handler().Answers).
//
// # Outcomes
//
// The built-ins tell errors apart by nine outcomes in package handler. Each built-in's sentinel is equal to its
// outcome. Ask with handler.HasOutcome(err, handler.ErrInvalid, handler.ErrDenied), and give your own error an outcome
// by wrapping it: fmt.Errorf("%w: over quota", handler.ErrRateLimited).
//
// An error can have several outcomes, as when a validator times out. [HasOutcome] sees only the error, and does not
// know your own answers.
package handler
