package container

import (
	"errors"
	"fmt"
	"reflect"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// digBackend applies the wiring to dig at once.
type digBackend struct {
	c      Container
	caller handler.Source
	closed error   // why nothing may be added
	errs   []error // what dig has rejected
}

var errSealed = errors.New("fxweave: the container is already sealed: call container.Seal once, after everything else")

func newDigBackend(c Container, site handler.Source) *digBackend {
	b := &digBackend{c: c, caller: site}
	b.closed = c.Invoke(func(in applicationIn) error {
		if in.Application != nil {
			return errSealed
		}
		return nil
	})
	return b
}

func (b *digBackend) site() handler.Source { return b.caller }

func (b *digBackend) private() bool {
	_, isRoot := b.c.(*dig.Container)
	return !isRoot
}

func (b *digBackend) provide(p wire.Provider) {
	if b.closed != nil {
		return
	}
	opts := []dig.ProvideOption{dig.Export(!p.Private), dig.Name(p.Name), dig.Group(p.Group)}
	if p.Origin != 0 {
		opts = append(opts, dig.LocationForPC(p.Origin))
	}
	b.keep(b.c.Provide(p.Func, opts...))
}

func (b *digBackend) decorate(decorator any, decorated reflect.Type) {
	if b.closed != nil {
		return
	}
	if err := b.c.Decorate(decorator); err != nil {
		b.keep(fmt.Errorf("%v has another decorator, and %s: %w", decorated, oneDecorator, err))
	}
}

func (b *digBackend) keep(err error) {
	if err != nil {
		b.errs = append(b.errs, err)
	}
}

func (b *digBackend) finish(reg *registration) error {
	if b.closed != nil {
		return b.closed
	}
	if len(b.errs) == 0 {
		return registry{reg}.check()
	}
	// Seal must fail too, should the caller ignore this error.
	reg.mistakes = append(reg.mistakes, b.errs...)
	b.provide(reportMistakesFirst())
	// dig may have rejected a duplicate or a cycle, which the whole registry can explain.
	return b.c.Invoke(func(in registryIn) error { return in.All.check() })
}

func (b *digBackend) seal() error {
	if err := errors.Join(b.closed, errors.Join(b.errs...)); err != nil {
		return err
	}
	return b.c.Invoke(func(result *sealResult, all registry) error {
		// A closure, so that the plan depends on no value group. See digBackend.provideWithViews.
		b.provide(wire.Provider{Func: func() (*contributor.Plan, error) { return planOf(result) }})
		if b.keep(result.err); result.err == nil {
			for _, r := range all {
				for _, f := range r.afterSeal {
					b.keep(b.c.Invoke(f))
				}
			}
		}
		return errors.Join(b.errs...)
	})
}
