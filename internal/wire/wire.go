// Package wire carries what package container worked out to package fxweave,
// which turns it into Fx options. Fx lends out no dig scope, so the wiring
// cannot be applied directly as it is on bare dig.
package wire

import "github.com/fxweave/fxweave/handler"

// Recorder is a container that only takes notes.
type Recorder interface{ Script() *Script }

// Script is one call of Provide, Contribute, Decorate or Seal.
type Script struct {
	// Set by the caller.
	Site    handler.Source // where the user made the call
	Private bool           // what it offers stays inside the module

	// Set by package container, in the order to apply them.
	Providers  []Provider
	Decorators []any
	Invokes    []any

	// Holders are constructors that take handlers. They belong in a child scope,
	// where the Views decorate those handlers.
	Holders []Provider
	Views   []any

	// Diagnose is a function, with an error result, to run after the container
	// has refused a provider.
	Diagnose any
}

// Provider is a constructor and how to provide it.
type Provider struct {
	Func        any
	Name, Group string

	// Private keeps the result inside the scope. All else goes to the root.
	Private bool

	// Origin is the user's constructor that a made-up Func stands for, if any.
	Origin uintptr
}

// Opaque takes the place of a constructor that cannot be read.
type Opaque struct {
	What, Fix string
}
