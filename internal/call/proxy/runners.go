package proxy

import (
	"context"
	"errors"
	"fmt"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/call/frame"
	"github.com/fxweave/fxweave/internal/call/typed"
)

// A sealed proxy runs a chain. These are the other things that one can run.

// refusing is what a proxy runs until it is sealed.
func refusing(format string, args ...any) runner {
	return func(context.Context, *interceptor.Invocation, any, func(any) bool) error {
		return fmt.Errorf(format, args...)
	}
}

// injected marks the context, and leaves it to the proxy to pick the chain. So it also works
// through the user's own decorators.
func injected(run runner) runner {
	return func(ctx context.Context, invocation *interceptor.Invocation, call any, yield func(any) bool) error {
		return run(frame.Injected(ctx), invocation, call, yield)
	}
}

// injectedOpener is injected for the Direct of p, if that has one.
func injectedOpener(p *Proxy) *opener {
	open := p.Direct()
	if open == nil {
		return nil
	}
	return new(func(ctx context.Context, message any) any { return open(frame.Injected(ctx), message) })
}

// unwrapped calls h with no chain. A stream does not come this way; see [Proxy.Direct].
func unwrapped(h typed.Handler) runner {
	return func(ctx context.Context, _ *interceptor.Invocation, call any, _ func(any) bool) error {
		return h.Target(ctx, call, nil)
	}
}

// forward is a typed.Target that passes a copy of the call to p, which needs an invocation of its own.
func (p *Proxy) forward(ctx context.Context, call any, emit func(error) bool) error {
	inner, invocation := p.untyped.New(call)
	var each func(any) bool
	if emit != nil {
		each = func(from any) bool { return p.untyped.SetResult(call, from) && emit(nil) }
	}
	err := p.Run(ctx, invocation.(*interceptor.Invocation), inner, each)
	p.untyped.SetResult(call, inner)
	return err
}

// Listener is one handler of an event.
type Listener struct {
	Name  string
	Proxy *Proxy
}

// Gather returns one proxy that calls all the listeners of an event, in order. There is at least one.
func Gather(listeners []Listener) *Proxy {
	return newProxy(listeners[0].Proxy.untyped, func(ctx context.Context, _ *interceptor.Invocation, call any, _ func(any) bool) error {
		var errs []error
		for _, l := range listeners {
			if err := l.Proxy.forward(ctx, call, nil); err != nil {
				errs = append(errs, fmt.Errorf("%s: %w", l.Name, err))
			}
		}
		return errors.Join(errs...)
	})
}
