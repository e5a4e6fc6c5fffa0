package container

import (
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wire"
)

// host is where one call's wiring goes: into dig at once, or into a script for
// Fx. The two differ only in these methods.
type host interface {
	// site is the place of the user's call.
	site() handler.Source
	// private reports whether what the call offers stays inside its scope.
	private() bool

	provide(wire.Provider)
	// provideHolder provides a constructor that takes handlers, and sees to it
	// that it gets their injected views.
	provideHolder(wire.Provider, []dependency)
	decorate(decorator any)
	// guard arranges for start-up to fail if a consumer could get one of the
	// handlers undecorated.
	guard([]Decoration)

	// finish ends a call of Provide, Contribute or Decorate.
	finish(*batch) error
	// seal ends a call of Seal.
	seal() error
}

func hostFor(c Container, site handler.Source) host {
	if recorder, ok := c.(wire.Recorder); ok {
		return &fxHost{script: recorder.Script()}
	}
	return newDigHost(c, site)
}
