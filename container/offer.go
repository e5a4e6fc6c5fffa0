package container

import (
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/internal/wire"
)

// peers are handlers whose constructors take the same parameters.
//
// A proxy's provider depends on the handler behind it. That keeps dig's order of
// construction, and so the order of lifecycle hooks. Providers are most of the
// cost of start-up, so peers share one: since they need the same things, waiting
// for all of them cannot close a cycle that was not there.
type peers []*constructor

// maxPeers keeps a provider within the 128 parameters and results of reflect.FuncOf.
const maxPeers = 100

func peerGroups(handlers []*constructor) []peers {
	var groups []peers
	open := map[reflect.Type]int{}
	for _, c := range handlers {
		t := reflect.TypeOf(c.Func)
		params := reflect.FuncOf(slices.Collect(t.Ins()), nil, t.IsVariadic())
		n, found := open[params]
		if !found || len(groups[n]) == maxPeers {
			n, open[params] = len(groups), len(groups)
			groups = append(groups, nil)
		}
		groups[n] = append(groups[n], c)
	}
	return groups
}

// offer enrols the handlers and provides their proxies.
func (ps peers) offer(h host) {
	originals := make([]field, len(ps))
	offered := make([]reflect.Type, len(ps))
	for n, c := range ps {
		originals[n], offered[n] = field{c.result, "name", c.Name}, c.declaration.offered
	}
	in := []reflect.Type{structOf(inType, originals...)}
	var origin uintptr
	if len(ps) == 1 {
		origin = ps[0].pc()
	}

	if !h.private() {
		out := append(offered, membersOutType)
		h.provide(wire.Provider{Origin: origin, Func: makeFunc(in, out, func(args []reflect.Value) []reflect.Value {
			members := ps.members(args[0])
			return append(proxiesOf(members), reflect.ValueOf(enrolled(members...)))
		})})
		return
	}

	// One provider cannot keep the proxies in the scope and send the members to the root.
	handover := field{reflect.TypeFor[[]member](), "name", ps[0].uniqueName()}
	out := []reflect.Type{structOf(outType, handover), membersOutType}
	h.provide(wire.Provider{Origin: origin, Func: makeFunc(in, out, func(args []reflect.Value) []reflect.Value {
		members, named := ps.members(args[0]), reflect.New(out[0]).Elem()
		named.Field(1).Set(reflect.ValueOf(members))
		return []reflect.Value{named, reflect.ValueOf(enrolled(members...))}
	})})
	h.provide(privately(handover, offered, func(v reflect.Value) []reflect.Value { return proxiesOf(v.Interface().([]member)) }))
}

// privately returns a provider that offers, in its own scope only, what unpack makes
// of a hidden value.
func privately(hidden field, out []reflect.Type, unpack func(reflect.Value) []reflect.Value) wire.Provider {
	return wire.Provider{Private: true, Func: makeFunc([]reflect.Type{structOf(inType, hidden)}, out,
		func(args []reflect.Value) []reflect.Value { return unpack(args[0].Field(1)) })}
}

// members puts each handler, a field of the dig.In struct, behind a proxy.
func (ps peers) members(originals reflect.Value) []member {
	members := make([]member, len(ps))
	for n, c := range ps {
		members[n] = member{handler: c.declaration, proxy: c.binding.New(originals.Field(n + 1).Interface())}
	}
	return members
}

func proxiesOf(members []member) []reflect.Value {
	proxies := make([]reflect.Value, len(members), len(members)+1)
	for n, m := range members {
		proxies[n] = reflect.ValueOf(m.proxy.Handler())
	}
	return proxies
}
