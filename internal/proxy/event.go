package proxy

import (
	"context"
	"errors"
	"fmt"

	"github.com/fxweave/fxweave/handler"
)

// Listener is one handler of an event.
type Listener struct {
	Name    string
	Handler any
}

// Gatherer is the Shape of an event.
type Gatherer interface {
	// Gather returns one handler that calls all the listeners, in order.
	Gather([]Listener) any
}

type eventShape[E any] struct{ plainShape[E] }

func (eventShape[E]) Gather(listeners []Listener) any {
	all := make(fanOut[E], len(listeners))
	for n, l := range listeners {
		all[n].name, all[n].handler = l.Name, l.Handler.(handler.Event[E])
	}
	return all
}

type fanOut[E any] []struct {
	name    string
	handler handler.Event[E]
}

func (all fanOut[E]) Handle(ctx context.Context, event E) error {
	var errs []error
	for _, l := range all {
		if err := l.handler.Handle(ctx, event); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", l.name, err))
		}
	}
	return errors.Join(errs...)
}
