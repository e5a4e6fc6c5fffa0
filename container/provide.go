package container

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wire"
)

// unwrapped is the dig name that hides a handler's concrete value.
const unwrapped = "fxweave.unwrapped"

// provide wires the constructors of one call of Provide. The user's constructor
// always goes to dig as it is, so that dig's errors name it. A second provider
// takes its result and enrols it as a member.
func provide(h host, args []any) *batch {
	b := new(batch)
	var constructors, handlers []*constructor
	for _, arg := range args {
		c, err := readConstructor(arg, h.site())
		if err != nil {
			b.mistakes = append(b.mistakes, err)
			b.withheld = append(b.withheld, c.binding.Message)
			continue
		}
		constructors = append(constructors, c)
		if c.role == handlerRole {
			b.declare(c.declare())
		}
	}
	withheld := b.withhold()
	b.register(h)
	if wants := b.wants(constructors); len(wants) > 0 {
		h.provide(explainWants(wants))
	}

	for _, c := range constructors {
		switch c.role {
		case handlerRole:
			if withheld[c.declaration] {
				continue
			}
			if c.binding.Kind == handler.KindEvent {
				c.provideListener(h)
				continue
			}
			c.Name = unwrapped
			c.provideOriginal(h)
			handlers = append(handlers, c)
		case contributorRole:
			c.provideContributor(h)
		case companionRole:
			c.provideCompanion(h)
		case plainRole:
			c.Private = h.private()
			h.provide(c.Provider)
		}
	}
	for _, peers := range peerGroups(handlers) {
		peers.offer(h)
	}
	followOffers(h, handlers)
	return b
}

func (c *constructor) declare() *declaration {
	d := &declaration{binding: c.binding, typ: c.result, offered: c.binding.Interface, source: c.source}
	if c.binding.Kind == handler.KindEvent {
		d.offered = nil
	}
	for _, dep := range c.dependencies {
		if !slices.Contains(d.takes, dep.typ) {
			d.takes = append(d.takes, dep.typ)
		}
	}
	c.declaration = d
	return d
}

// provideListener allows several listeners of one type, such as two that are
// configured differently.
func (c *constructor) provideListener(h host) {
	c.Name = c.uniqueName()
	c.provideOriginal(h)
	in := []reflect.Type{paramOf(c.result, "name", c.Name), reflect.TypeFor[*presence]()}
	h.provide(wire.Provider{Origin: c.pc(), Func: makeFunc(in, []reflect.Type{membersOutType}, func(args []reflect.Value) []reflect.Value {
		app := args[1].Interface().(*presence)
		app.listeners++ // dig calls a group's providers in order, and shuffles only their results
		m := member{handler: c.declaration, proxy: c.binding.New(args[0].Field(1).Interface()), serial: app.listeners}
		return []reflect.Value{reflect.ValueOf(enrolled(m))}
	})})
}

func (c *constructor) provideContributor(h host) {
	concrete := c.result.Kind() != reflect.Interface
	if !concrete || h.private() {
		c.Name = c.uniqueName()
	}
	if concrete && h.private() { // the original stays public, as one that takes handlers must
		h.provide(privately(field{c.result, "name", c.Name}, []reflect.Type{c.result}, func(v reflect.Value) []reflect.Value {
			return []reflect.Value{v}
		}))
	}
	c.provideOriginal(h)
	c.enrol(h, func(instance any) member {
		value, _ := instance.(contributor.Contributor) // the plan reports nil
		return member{contributor: &contributor.Sourced[contributor.Contributor]{Value: value, Source: c.source}}
	})
}

func (c *constructor) provideCompanion(h host) {
	c.Name = c.uniqueName()
	c.provideOriginal(h)
	c.enrol(h, func(instance any) member {
		value, _ := instance.(contributor.Companion) // the plan reports nil
		return member{companion: &contributor.Sourced[contributor.Companion]{Value: value, Source: c.source}}
	})
}

func (c *constructor) provideOriginal(h host) {
	if len(c.dependencies) > 0 {
		h.provideHolder(c.Provider, c.dependencies)
	} else {
		h.provide(c.Provider)
	}
}

// enrol provides the member that is made from the constructor's result.
func (c *constructor) enrol(h host, asMember func(instance any) member) {
	in, out := []reflect.Type{paramOf(c.result, "name", c.Name)}, []reflect.Type{membersOutType}
	h.provide(wire.Provider{Origin: c.pc(), Func: makeFunc(in, out, func(args []reflect.Value) []reflect.Value {
		return []reflect.Value{reflect.ValueOf(enrolled(asMember(args[0].Field(1).Interface())))}
	})})
}

func (c *constructor) pc() uintptr { return reflect.ValueOf(c.Func).Pointer() }

// uniqueName hides a result whose type other constructors may share. The address
// is unique for as long as a provider refers to c, and needs no global counter.
func (c *constructor) uniqueName() string { return fmt.Sprintf("fxweave.%p", c) }
