package container

import (
	"reflect"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// unwrapped is the dig name of a handler's concrete value. Under a name, nobody injects it by accident.
const unwrapped = "fxweave.unwrapped"

// registerConstructors gives dig the constructors of one call of Provide. Each goes as the user
// wrote it, so that dig's errors name it. Unless it is plain, its result gets a name, and a second
// provider takes that result into the inventory.
func registerConstructors(b backend, reg *registration, constructors []*constructor) {
	rejected := reg.rejectConflicts()
	reg.register(b)
	if required := reg.requirements(constructors); len(required) > 0 {
		b.provide(reportMissingFirst(required))
	}

	var handlers []*constructor // other than listeners
	for _, c := range constructors {
		switch {
		case c.role == plainRole:
			c.provider.Private = b.private()
			b.provide(c.provider)
			if c.mayBeHandlerFunc() {
				reg.afterSeal = append(reg.afterSeal, c.warnIfUncallable(b))
			}
		case c.role == contributorRole:
			c.registerContributor(b)
		case c.role == companionRole:
			c.registerCompanion(b)
		case rejected[c.handler]: // already reported as a conflict
		case c.handler.binding.Kind == handler.KindEvent:
			c.registerListener(b)
		default:
			c.provideNamed(b, unwrapped)
			handlers = append(handlers, c)
		}
	}
	for _, group := range groupByParameters(handlers) {
		provideProxies(b, group)
	}
	collectInjected(b, handlers)
}

// provideNamed gives dig the user's constructor. If name is empty, the result can be injected.
// The provider is public even with fx.Private; see workaround_private.go.
func (c *constructor) provideNamed(b backend, name string) {
	c.provider.Name = name
	var viewed []parameter
	for _, p := range c.params {
		if p.mayBeHandler() {
			viewed = append(viewed, p)
		}
	}
	if len(viewed) > 0 {
		b.provideWithViews(c.provider, viewed)
	} else {
		b.provide(c.provider)
	}
}

// resultField is how another provider asks for the result, after provideNamed.
func (c *constructor) resultField() field { return field{c.result, "name", c.provider.Name} }

// registerListener allows several listeners of one type, such as two that are configured differently.
func (c *constructor) registerListener(b backend) {
	c.provideNamed(b, uniqueName(c))
	in := []reflect.Type{structOf(inType, c.resultField()), reflect.TypeFor[*application]()}
	b.provide(wire.Provider{Origin: c.pc, Func: makeFunc(in, []reflect.Type{entryOutType}, func(args []reflect.Value) []reflect.Value {
		p := c.handler.binding.New(args[0].Field(1).Interface())
		serial := args[1].Interface().(*application).nextListener()
		return []reflect.Value{entryResult(func(inv *inventory) { inv.addHandler(c.handler, p, serial) })}
	})})
}

// registerContributor lets a contributor of a concrete type be injected too.
func (c *constructor) registerContributor(b backend) {
	switch {
	case c.result.Kind() == reflect.Interface:
		c.provideNamed(b, uniqueName(c))
	case b.private():
		c.provideNamed(b, uniqueName(c))
		b.provide(privateFrom(c.resultField(), []reflect.Type{c.result}, func(v reflect.Value) []reflect.Value { return []reflect.Value{v} }))
	default:
		c.provideNamed(b, "")
	}
	c.collect(b, func(inv *inventory, result any) {
		value, _ := result.(contributor.Contributor) // the plan reports nil
		inv.input.Contributors = append(inv.input.Contributors, contributor.Sourced[contributor.Contributor]{Value: value, Source: c.source})
	})
}

func (c *constructor) registerCompanion(b backend) {
	c.provideNamed(b, uniqueName(c))
	c.collect(b, func(inv *inventory, result any) {
		value, _ := result.(contributor.Companion) // the plan reports nil
		inv.input.Companions = append(inv.input.Companions, contributor.Sourced[contributor.Companion]{Value: value, Source: c.source})
	})
}

// collect provides an entry that passes the constructor's result to add.
func (c *constructor) collect(b backend, add func(inv *inventory, result any)) {
	b.provide(wire.Provider{Origin: c.pc, Func: collectorOf(structOf(inType, c.resultField()), func(inv *inventory, in any) {
		add(inv, reflect.ValueOf(in).Field(1).Interface())
	})})
}
