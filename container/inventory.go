package container

import (
	"cmp"
	"fmt"
	"log/slog"
	"reflect"
	"slices"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/proxy"
	"github.com/fxweave/fxweave/internal/route"
	"github.com/fxweave/fxweave/internal/value"
)

// member is one thing that has been constructed for the plan: a handler with
// its proxy, a contributor, a companion, some offers, or a problem.
type member struct {
	handler     *declaration
	proxy       *proxy.Proxy
	facadeOf    any // the implementation, if the handler is one of its methods
	serial      int // orders listeners that nothing else tells apart
	contributor *contributor.Sourced[contributor.Contributor]
	companion   *contributor.Sourced[contributor.Companion]
	offers      []offer
	problem     error
}

type membersOut struct {
	dig.Out
	Members []member `group:"fxweave.members,flatten"`
}

var membersOutType = reflect.TypeFor[membersOut]()

func enrolled(members ...member) membersOut { return membersOut{Members: members} }

// inventory is everything that one application has constructed for its plan.
type inventory struct {
	input    contributor.Input
	handlers []*instance // in the order of their names
	offers   map[*declaration]any
	problems []error
}

// instance is a constructed handler.
type instance struct {
	*declaration
	proxy       *proxy.Proxy
	serial      int
	description *handler.Description
}

type inventoryIn struct {
	dig.In
	Batches batches
	Members []member `group:"fxweave.members"`
	Bus     *bus.Bus

	// Stray is one that went to the container directly. Ours are hidden under names.
	Stray  contributor.Contributor `optional:"true"`
	Logger *slog.Logger            `optional:"true"`
}

func takeInventory(in inventoryIn) *inventory {
	inv := &inventory{input: contributor.Input{Logger: in.Logger}, offers: map[*declaration]any{}}
	if !value.IsNil(in.Stray) {
		inv.problems = append(inv.problems, fmt.Errorf("contributor %q was given to fx.Provide or to dig, where it has no effect: "+
			"give its constructor to fxweave.Provide or container.Provide", in.Stray.Name()))
	}
	var withheld []reflect.Type
	for _, b := range in.Batches {
		inv.input.Contributors = append(inv.input.Contributors, b.contributors...)
		withheld = append(withheld, b.withheld...)
	}
	for _, m := range in.Members {
		switch {
		case m.problem != nil:
			inv.problems = append(inv.problems, m.problem)
		case m.offers != nil:
			for _, o := range m.offers {
				inv.offers[o.of] = o.value
			}
		case m.contributor != nil:
			inv.input.Contributors = append(inv.input.Contributors, *m.contributor)
		case m.companion != nil:
			inv.input.Companions = append(inv.input.Companions, *m.companion)
		case m.facadeOf != nil:
			inv.add(m, describeMethod(m.handler, m.facadeOf))
		case m.handler != nil && value.IsNil(m.proxy.Target()):
			inv.problems = append(inv.problems, fmt.Errorf("handler %v is nil: return a handler, or an error", m.handler))
			withheld = append(withheld, m.handler.binding.Message)
		case m.handler != nil:
			inv.addHandler(m)
		}
	}
	// The companion of a handler that has been reported is no second mistake.
	inv.input.Companions = slices.DeleteFunc(inv.input.Companions, func(c contributor.Sourced[contributor.Companion]) bool {
		return !value.IsNil(c.Value) && slices.Contains(withheld, c.Value.CompanionOf())
	})
	inv.nameHandlers()
	inv.linkHandlers((*route.Table)(in.Bus).Demands())
	return inv
}

func (inv *inventory) addHandler(m member) {
	d, p := m.handler, m.proxy
	if d.decorated {
		for _, tag := range proxy.TagsOf(reflect.TypeOf(p.Target())) {
			if tag.Kind != d.binding.Kind {
				inv.problems = append(inv.problems, fmt.Errorf("%v is decorated as a %v, but %T embeds %s: make the two agree",
					d, d.binding.Kind, p.Target(), tagName(tag)))
			}
		}
	}
	inv.add(m, handler.Describe(p.Target(), d.binding.Kind, d.binding.Message, d.binding.Result))
}

func (inv *inventory) add(m member, description *handler.Description) {
	d := m.handler
	description.Source, description.Interface = d.source, cmp.Or(d.offered, d.binding.Interface)
	inv.handlers = append(inv.handlers, &instance{d, m.proxy, m.serial, description})
	inv.input.Handlers = append(inv.input.Handlers, description)
}

// nameHandlers sorts the handlers and makes their names unique.
func (inv *inventory) nameHandlers() {
	slices.SortFunc(inv.handlers, func(a, b *instance) int {
		if order := cmp.Compare(a.description.Name, b.description.Name); order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(fmt.Sprint(a.binding.Interface), fmt.Sprint(b.binding.Interface)), a.source.Compare(b.source), cmp.Compare(a.serial, b.serial))
	})
	for n := 0; n < len(inv.handlers); {
		name, first := inv.handlers[n].description.Name, n
		for n++; n < len(inv.handlers) && inv.handlers[n].description.Name == name; n++ {
			inv.handlers[n].description.Name = fmt.Sprintf("%s#%d", name, n-first+1)
		}
	}
}

// linkHandlers records which handler is injected into which. To take a facade is to take
// all of its methods.
func (inv *inventory) linkHandlers(gathered []route.Demand) {
	facadesOf := map[reflect.Type][]reflect.Type{}
	for _, d := range gathered {
		facadesOf[d.Message] = append(facadesOf[d.Message], d.Facade)
	}
	offers := make(map[reflect.Type][]*handler.Description, len(inv.handlers))
	for _, h := range inv.handlers {
		offers[h.offered] = append(offers[h.offered], h.description)
		for _, t := range facadesOf[h.binding.Message] {
			offers[t] = append(offers[t], h.description)
		}
	}
	for _, h := range inv.handlers {
		takes, outer := h.takes, h.description
		if h.decorated {
			takes = heldBy(outer.Instance)
		}
		for _, t := range takes {
			for _, inner := range offers[t] {
				// A field of its own interface holds what it decorates, or a stand-in.
				if inner != outer && t != h.offered && !slices.Contains(outer.Nests, inner) {
					outer.Nests = append(outer.Nests, inner)
					inner.NestedIn = append(inner.NestedIn, outer)
				}
			}
		}
	}
}
