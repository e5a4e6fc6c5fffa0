package container

import (
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/internal/wire"
)

// probe finds out whether an Fx option sits at the top level, which Fx does not
// say. Two providers feed one value group: a public one, which always lives in
// the root scope, and then a private one. dig calls a group's providers scope by
// scope, nearest first, so the public one runs first only if both are in the root.
type probe struct{ privateRan, atRoot bool }

// rootProbe returns providers that enrol a problem for each decoration unless
// they are provided at the top level.
func rootProbe(decorations []Decoration) []wire.Provider {
	key := fmt.Sprintf("fxweave.%p", &decorations[0])
	state := paramOf(reflect.TypeFor[*probe](), "name", key)
	stateOf := func(args []reflect.Value) *probe { return args[0].Field(1).Interface().(*probe) }
	feeder := func(note func(*probe)) any {
		return makeFunc([]reflect.Type{state}, []reflect.Type{reflect.TypeFor[bool]()}, func(args []reflect.Value) []reflect.Value {
			note(stateOf(args))
			return []reflect.Value{reflect.ValueOf(true)}
		})
	}
	in := []reflect.Type{state, paramOf(reflect.TypeFor[[]bool](), "group", key)}
	verdict := makeFunc(in, []reflect.Type{membersOutType}, func(args []reflect.Value) []reflect.Value {
		var members []member
		if !stateOf(args).atRoot {
			for _, d := range decorations {
				members = append(members, member{problem: d.misplaced()})
			}
		}
		return []reflect.Value{reflect.ValueOf(enrolled(members...))}
	})
	return []wire.Provider{
		{Func: func() *probe { return new(probe) }, Name: key},
		{Func: feeder(func(p *probe) { p.atRoot = !p.privateRan }), Group: key},
		{Func: feeder(func(p *probe) { p.privateRan = true }), Group: key, Private: true},
		{Func: verdict},
	}
}
