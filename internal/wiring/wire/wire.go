// Package wire is what packages container and fxweave say to each other. On bare dig,
// container calls dig directly. Fx gives no access to its dig scopes, so there container
// writes a [Script], and fxweave turns that into Fx options.
package wire

import "github.com/fxweave/fxweave/handler"

// Recorder is what fxweave passes to container in place of a dig container.
type Recorder interface{ Script() *Script }

// Script is the wiring of one call of Provide, Contribute, Decorate or Seal. It is made
// once and may serve many applications, so nothing in it holds an application's state.
type Script struct {
	// Set by package fxweave.
	Site    handler.Source // where the user made the call
	Private bool           // the call has fx.Private

	// Set by package container.
	Providers  []Provider
	Decorators []any
	Invokes    []any

	// ChildProviders and ChildDecorators go into one child module, so that those
	// decorators affect those providers only.
	ChildProviders  []Provider
	ChildDecorators []any

	// Diagnose is a func(In) error to run even if Fx has rejected a provider.
	Diagnose any
}

// Provider is a constructor and how to provide it.
type Provider struct {
	Func        any // a function, or Annotated.Original
	Name, Group string

	// Private keeps the result inside the scope. All else goes to the root.
	Private bool

	// Origin is the address of the user's function that errors should name, if Func was
	// made by reflection. Fx uses it only with Wrapper, since there it costs time.
	Origin uintptr

	// Wrapper says that Func stands in for the user's constructor, so that Fx's errors must name Origin too.
	Wrapper bool
}

// Annotated is a result of fx.Annotate, taken apart.
type Annotated struct {
	Original any // what fx.Annotate returned
	Target   any // the user's constructor
	Built    any // a function that is Target with the annotations applied
}

// Invalid takes the place of an argument of fxweave.Provide that cannot be used.
type Invalid struct{ Err error }
