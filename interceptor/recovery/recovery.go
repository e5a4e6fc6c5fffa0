package recovery

import (
	"context"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
)

// Precedence makes recovery the outermost interceptor, so that a panic has passed
// through all the others, and rolled the transaction back, before it becomes an error.
const Precedence = -5000

// New returns a contributor that ends a panic in any call tree at its outermost
// call. The caller gets an [*interceptor.PanicError], with the value and the stack.
func New() contributor.Contributor {
	return contributor.New("recover", interceptor.Func(intercept), contributor.Precedence(Precedence))
}

func intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = call.Recovered(value)
		}
	}()
	return next(ctx, call)
}
