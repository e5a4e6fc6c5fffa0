package proxy

import (
	"fmt"

	"github.com/fxweave/fxweave/interceptor"
)

// Proxy stands in for one handler. It is handed out before its chain exists,
// so that a contributor can depend on a handler, and it refuses calls until
// it is sealed.
type Proxy interface {
	Target() any
	Seal(interceptor.Chain)
}

// TooEarly tells the user what to do about a call that came before sealing.
const TooEarly = "do not call handlers from constructors; " +
	"with Fx, list fxweave.Module before the modules that call handlers from fx.Invoke; " +
	"with dig, call container.Seal first"

func unsealed(target any) error {
	if method, ok := target.(interface{ FacadeArgs() any }); ok {
		return fmt.Errorf("fxweave: the facade's method of %T was called before its interceptors were in place: "+
			"call it from a start hook rather than from a constructor that a handler depends on, or mark it //fxweave:skip", method.FacadeArgs())
	}
	return fmt.Errorf("fxweave: %T was called before its interceptors were in place: %s", target, TooEarly)
}
