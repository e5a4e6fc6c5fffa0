package container

import (
	"errors"
	"reflect"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/problem"
	"github.com/fxweave/fxweave/internal/wire"
)

// digHost applies the wiring to dig at once.
type digHost struct {
	c      Container
	caller handler.Source
	closed error   // why nothing may be added
	errs   []error // what dig refused
}

func newDigHost(c Container, site handler.Source) *digHost {
	h := &digHost{c: c, caller: site}
	h.closed = c.Invoke(func(in presenceIn) error {
		if in.Presence != nil {
			return errSealed
		}
		return nil
	})
	return h
}

func (h *digHost) site() handler.Source { return h.caller }

func (h *digHost) private() bool {
	_, isRoot := h.c.(*dig.Container)
	return !isRoot
}

func (h *digHost) provide(p wire.Provider) {
	if h.closed != nil {
		return
	}
	opts := []dig.ProvideOption{dig.Export(!p.Private), dig.Name(p.Name), dig.Group(p.Group)}
	if p.Origin != 0 {
		opts = append(opts, dig.LocationForPC(p.Origin))
	}
	h.note(h.c.Provide(p.Func, opts...))
}

// dig 1.19 sees cycles that are not there in a scope that is made after a provider
// has come to depend on a value group. So this host makes no scope, and lets nothing
// of the user's depend on a group: users make scopes too.

// provideHolder wraps the constructor, which dig can report under the name of the original.
func (h *digHost) provideHolder(p wire.Provider, dependencies []dependency) {
	p.Origin = reflect.ValueOf(p.Func).Pointer()
	p.Func = withViews(p.Func, dependencies, func() (all batches, err error) {
		err = h.c.Invoke(func(in batchesIn) { all = in.All })
		return all, err
	})
	h.provide(p)
}

func (h *digHost) decorate(decorator any) {
	if h.closed == nil {
		h.note(h.c.Decorate(decorator))
	}
}

func (h *digHost) guard(decorations []Decoration) {
	if !h.private() {
		return
	}
	for _, d := range decorations {
		h.provide(wire.Provider{Func: func() membersOut {
			if h.ownsProvider(d.handler.offered) {
				return enrolled()
			}
			return enrolled(member{problem: d.misplaced()})
		}})
	}
}

// ownsProvider reports whether t is provided in this very scope. dig tells only
// by refusing a second provider. If it takes the stand-in instead, start-up is
// about to fail anyway.
func (h *digHost) ownsProvider(t reflect.Type) bool {
	standIn := makeFunc(nil, []reflect.Type{t, errorType}, func([]reflect.Value) []reflect.Value {
		return []reflect.Value{reflect.Zero(t), reflect.ValueOf(errors.New("fxweave: start-up has failed"))}
	})
	return h.c.Provide(standIn) != nil
}

func (h *digHost) note(err error) {
	if err != nil {
		h.errs = append(h.errs, err)
	}
}

func (h *digHost) finish(b *batch) error {
	if h.closed != nil {
		return h.closed
	}
	if len(h.errs) == 0 {
		return problem.Join(batches{b}.problems()...)
	}
	// Seal must fail too, should the caller ignore this error.
	b.mistakes = append(b.mistakes, h.errs...)
	h.provide(earlyRefusal())
	// A clash with an earlier call is better told in terms of handlers.
	return h.c.Invoke(func(in batchesIn) error { return problem.Join(in.All.problems()...) })
}

func (h *digHost) seal() error {
	if err := errors.Join(h.closed, errors.Join(h.errs...)); err != nil {
		return err
	}
	return h.c.Invoke(func(o *outcome) error {
		h.provide(wire.Provider{Func: func() (*contributor.Plan, error) { return planOf(o) }})
		return errors.Join(append(h.errs, o.err)...)
	})
}
