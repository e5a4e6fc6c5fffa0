package container

import (
	"errors"

	"go.uber.org/dig"
)

// Need: to add the cause and the fix when Fx has rejected a provider or a decorator of ours, or one that clashes
// with ours. Fx then runs no invoke. See workaround_logger.go in package fxweave for how this code gets to run.
//
// Relies on: Fx adds the decorators of the top level first, then those of the modules, and stops at the first that fails.
//
// Pinned by: TestFxStopsAtTheFirstRejectedDecorator.

// canary has a decorator in fxweave.Module. If that has no effect, Fx has rejected an earlier one.
type canary struct{ decorated bool }

type rejectionIn struct {
	dig.In
	All    registry `group:"fxweave.registrations"`
	Canary *canary  `optional:"true"`
}

func explainRejection(in rejectionIn) error {
	if in.All.providesTwice() { // two calls have the same handler; name both constructors
		return in.All.check()
	}
	for _, r := range in.All {
		if r.decorates && in.Canary != nil && !in.Canary.decorated {
			return errors.New("fxweave: if Fx says that a type is already decorated, fxweave.Decorate may have it too, and " + oneDecorator)
		}
	}
	return nil
}
