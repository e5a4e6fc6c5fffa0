package container

import (
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// maxPerProvider keeps a provider within the 128 parameters and results of reflect.FuncOf.
const maxPerProvider = 100

// groupByParameters groups handlers whose constructors take the same parameters. Providers are most
// of the cost of start-up, so a group shares the provider of its proxies. A consumer of one handler
// then waits for the whole group. That cannot make a new cycle, since all need the same things.
func groupByParameters(handlers []*constructor) [][]*constructor {
	var groups [][]*constructor
	latest := map[reflect.Type]int{}
	for _, c := range handlers {
		t := reflect.TypeOf(c.provider.Func)
		in := make([]reflect.Type, t.NumIn())
		for n := range in {
			in[n] = t.In(n)
		}
		params := reflect.FuncOf(in, nil, t.IsVariadic()) // a slice cannot be the key of a map, but a func type can
		n, found := latest[params]
		if !found || len(groups[n]) == maxPerProvider {
			n, latest[params] = len(groups), len(groups)
			groups = append(groups, nil)
		}
		groups[n] = append(groups[n], c)
	}
	return groups
}

// provideProxies provides each handler's proxy under the handler's interface. For one handler the
// provider is, in effect:
//
//	func(h *PlaceHandler `name:"fxweave.unwrapped"`) (handler.Command[Place], entryOut)
//
// Since the proxy depends on the handler, dig constructs a handler before its consumers, and
// lifecycle hooks keep the order that they would have without fxweave.
func provideProxies(b backend, group []*constructor) {
	concrete, interfaces := make([]field, len(group)), make([]reflect.Type, len(group), len(group)+1)
	for n, c := range group {
		concrete[n], interfaces[n] = c.resultField(), c.handler.providedAs
	}
	in := []reflect.Type{structOf(inType, concrete...)}
	var origin uintptr
	if len(group) == 1 {
		origin = group[0].pc
	}

	if !b.private() {
		b.provide(wire.Provider{Origin: origin, Func: makeFunc(in, append(interfaces, entryOutType), func(args []reflect.Value) []reflect.Value {
			proxies, entry := newProxies(group, args[0])
			return append(proxies, entry)
		})})
		return
	}

	// The entry must be public and the proxies private, which takes two providers.
	named := field{reflect.TypeFor[[]reflect.Value](), "name", uniqueName(group[0])}
	out := []reflect.Type{structOf(outType, named), entryOutType}
	b.provide(wire.Provider{Origin: origin, Func: makeFunc(in, out, func(args []reflect.Value) []reflect.Value {
		proxies, entry := newProxies(group, args[0])
		result := reflect.New(out[0]).Elem()
		result.Field(1).Set(reflect.ValueOf(proxies))
		return []reflect.Value{result, entry}
	})})
	b.provide(privateFrom(named, interfaces, func(v reflect.Value) []reflect.Value { return v.Interface().([]reflect.Value) }))
}

// newProxies takes the dig.In struct of the group's handlers. It returns a proxy for each, and their entryOut.
func newProxies(group []*constructor, handlers reflect.Value) (values []reflect.Value, entry reflect.Value) {
	proxies, values := make([]*proxy.Proxy, len(group)), make([]reflect.Value, len(group), len(group)+1)
	for n, c := range group {
		proxies[n] = c.handler.binding.New(handlers.Field(n + 1).Interface())
		values[n] = reflect.ValueOf(proxies[n].Handler())
	}
	return values, entryResult(func(inv *inventory) {
		for n, c := range group {
			inv.addHandler(c.handler, proxies[n], 0)
		}
	})
}

// collectInjected asks for each handler as a consumer in its module would, and so gets the user's
// fx.Decorate or fx.Replace of it. The bus then reaches the same value as injection does.
func collectInjected(b backend, handlers []*constructor) {
	for part := range slices.Chunk(handlers, maxPerProvider) {
		in := make([]reflect.Type, len(part))
		for n, c := range part {
			in[n] = c.handler.providedAs
		}
		b.provide(wire.Provider{Func: makeFunc(in, []reflect.Type{entryOutType}, func(args []reflect.Value) []reflect.Value {
			injected := make([]any, len(args))
			for n, arg := range args {
				injected[n] = arg.Interface()
			}
			return []reflect.Value{entryResult(func(inv *inventory) {
				for n, c := range part {
					inv.injected[c.handler] = injected[n]
				}
			})}
		})})
	}
}
