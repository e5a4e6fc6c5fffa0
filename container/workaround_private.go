package container

import (
	"reflect"

	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Need: a private handler or contributor must be visible in its module only, and still reach Seal.
// A provider is either wholly public or wholly private. So the first provider is public and
// puts a unique name on its result, and a second, private one removes the name.
//
// Relies on: a public provider takes its parameters from its own module, private ones included.
//
// Pinned by: TestFxPublicProviderSeesPrivateValues.

// privateFrom returns the second provider. Its results, of the types out, are what unpack makes of the named value.
func privateFrom(named field, out []reflect.Type, unpack func(reflect.Value) []reflect.Value) wire.Provider {
	return wire.Provider{Private: true, Func: makeFunc([]reflect.Type{structOf(inType, named)}, out,
		func(args []reflect.Value) []reflect.Value { return unpack(args[0].Field(1)) })}
}
