package contributor

import (
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
)

// Contributor looks at every handler and may wrap it.
type Contributor interface {
	// Name is unique within an application. It appears in the plan and in
	// errors, and orders contributors of equal precedence.
	Name() string

	// Decide is called once for each handler. An error stops start-up.
	Decide(h *Candidate) (Decision, error)
}

// Checker is a [Contributor] that wants to see the finished plan, for instance
// to insist that it applied somewhere. An error stops start-up.
type Checker interface {
	Contributor
	Check(*Plan) error
}

// Decision is a contributor's answer for one handler. It has either an
// interceptor or a reason.
type Decision struct {
	Interceptor interceptor.Interceptor

	// Precedence places the interceptor in the chain, lowest outermost. The
	// range from -1000 to 1000 lies inside the built-in guards and outside the
	// cache, retries and the transaction.
	Precedence int

	// Nested makes the interceptor run on nested calls too. Embedding
	// tags.ApplyToNested in the interceptor does the same.
	Nested bool

	// MayRefuse says that the interceptor fails calls of its own accord. Start-up then
	// fails for a method that has no error result to tell its caller.
	MayRefuse bool

	// Origins, if not empty, limits the interceptor to calls of these origins.
	Origins []message.Origin

	// Reason says why there is no interceptor. The plan shows it.
	Reason string
}

// Skip is the decision to leave a handler alone.
func Skip(reason string) Decision { return Decision{Reason: reason} }
