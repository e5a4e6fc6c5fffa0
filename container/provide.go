package container

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/internal/wire"
)

// unwrapped is the dig name that hides a handler's concrete value.
const unwrapped = "fxweave.unwrapped"

// provide wires the constructors of one call of Provide.
//
// The user's constructor always goes to dig as it is, so that dig's errors name
// it. A second provider takes its result and enrols it as a member. For a
// handler that provider also offers the proxy, which keeps dig's order of
// construction, and with it the order of lifecycle hooks.
func provide(h host, args []any) *batch {
	b := new(batch)
	var constructors []*constructor
	declared := map[*constructor]*declaration{}
	for _, arg := range args {
		c, err := readConstructor(arg, h.site())
		if err != nil {
			b.mistakes = append(b.mistakes, err)
			b.withheld = append(b.withheld, c.binding.Message)
			continue
		}
		constructors = append(constructors, c)
		if c.role == handlerRole {
			declared[c] = c.declaration()
			b.declare(declared[c])
		}
	}
	withheld := b.withhold()
	b.register(h)

	for _, c := range constructors {
		switch c.role {
		case handlerRole:
			if !withheld[declared[c]] {
				c.provideHandler(h, declared[c])
			}
		case contributorRole:
			c.provideContributor(h)
		case companionRole:
			c.provideCompanion(h)
		case plainRole:
			c.Private = h.private()
			h.provide(c.Provider)
		}
	}
	return b
}

func (c *constructor) declaration() *declaration {
	d := &declaration{binding: c.binding, typ: c.result, offered: c.binding.Interface, source: c.source}
	for _, dep := range c.dependencies {
		if !slices.Contains(d.takes, dep.typ) {
			d.takes = append(d.takes, dep.typ)
		}
	}
	return d
}

func (c *constructor) provideHandler(h host, d *declaration) {
	c.Name = unwrapped
	c.provideOriginal(h)
	enrol := func(instance any) member { return member{handler: d, proxy: d.binding.New(instance)} }
	if !h.private() {
		h.provide(c.enrolment(d.offered, enrol))
		return
	}
	// One provider cannot keep the proxy in the scope and send the member to the root.
	key := c.uniqueName()
	h.provide(c.enrolment(resultOf(d.offered, key), enrol))
	in, out := []reflect.Type{paramOf(d.offered, "name", key)}, []reflect.Type{d.offered}
	h.provide(wire.Provider{Private: true, Origin: c.pc(), Func: makeFunc(in, out, func(args []reflect.Value) []reflect.Value {
		return []reflect.Value{args[0].Field(1)}
	})})
}

func (c *constructor) provideContributor(h host) {
	if c.result.Kind() == reflect.Interface {
		c.Name = c.uniqueName()
	} else {
		c.Private = h.private()
	}
	c.provideOriginal(h)
	h.provide(c.enrolment(nil, func(instance any) member {
		value, _ := instance.(contributor.Contributor) // the plan reports nil
		return member{contributor: &contributor.Sourced[contributor.Contributor]{Value: value, Source: c.source}}
	}))
}

func (c *constructor) provideCompanion(h host) {
	c.Name = c.uniqueName()
	c.provideOriginal(h)
	h.provide(c.enrolment(nil, func(instance any) member {
		value, _ := instance.(contributor.Companion) // the plan reports nil
		return member{companion: &contributor.Sourced[contributor.Companion]{Value: value, Source: c.source}}
	}))
}

func (c *constructor) provideOriginal(h host) {
	if len(c.dependencies) > 0 {
		h.provideHolder(c.Provider, c.dependencies)
	} else {
		h.provide(c.Provider)
	}
}

// enrolment returns a provider that takes the constructor's result and gives a
// member. If offer is not nil it also gives the member's proxy as that type,
// which is an interface or a dig.Out struct that holds one.
func (c *constructor) enrolment(offer reflect.Type, enrol func(instance any) member) wire.Provider {
	in := []reflect.Type{paramOf(c.result, "name", c.Name)}
	out := []reflect.Type{reflect.TypeFor[memberOut]()}
	if offer != nil {
		out = append(out, offer)
	}
	return wire.Provider{Origin: c.pc(), Func: makeFunc(in, out, func(args []reflect.Value) []reflect.Value {
		m := enrol(args[0].Field(1).Interface())
		results := []reflect.Value{reflect.ValueOf(memberOut{Member: m})}
		if offer == nil {
			return results
		}
		offered := reflect.New(offer).Elem()
		slot := offered
		if offer.Kind() == reflect.Struct {
			slot = offered.Field(1)
		}
		slot.Set(reflect.ValueOf(m.proxy))
		return append(results, offered)
	})}
}

func (c *constructor) pc() uintptr { return reflect.ValueOf(c.Func).Pointer() }

// uniqueName hides a result whose type other constructors may share. The address
// is unique for as long as a provider refers to c, and needs no global counter.
func (c *constructor) uniqueName() string { return fmt.Sprintf("fxweave.%p", c) }
