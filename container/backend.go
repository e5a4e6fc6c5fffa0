package container

import (
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// backend is where the wiring of one call goes: into dig at once, or into a script for Fx.
type backend interface {
	// site is the place of the user's call.
	site() handler.Source
	// private reports whether what the call provides must stay inside its scope.
	private() bool

	provide(wire.Provider)
	decorate(decorator any, decorated reflect.Type)

	// provideWithViews provides a constructor whose params may be handlers. See workaround_views.go.
	provideWithViews(p wire.Provider, params []parameter)
	// checkPlacement makes sealing fail if a consumer could get one of the
	// interfaces undecorated. See workaround_scope.go.
	checkPlacement([]Decoration)

	// finish ends a call of Provide, Contribute or Decorate.
	finish(*registration) error
	// seal ends a call of Seal.
	seal() error
}

func backendFor(c Container, site handler.Source) backend {
	if recorder, ok := c.(wire.Recorder); ok {
		return &fxBackend{script: recorder.Script()}
	}
	return newDigBackend(c, site)
}
