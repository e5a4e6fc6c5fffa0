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
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/call/route"
	"github.com/fxweave/fxweave/internal/wiring/handlerfunc"
	"github.com/fxweave/fxweave/internal/wiring/value"
)

// inventory is everything that one application has constructed for its plan.
type inventory struct {
	input    contributor.Input
	handlers []*instance          // in the order of their names
	injected map[*declaration]any // see collectInjected
	gathered []route.Demand
	mistakes []error
	rejected []reflect.Type // the messages of handlers that have been reported, or may be absent and are
}

// instance is a constructed handler.
type instance struct {
	*declaration
	proxy       *proxy.Proxy
	description *handler.Description
	serial      int // orders listeners that nothing else tells apart

	keepChain func(interceptor.Chain) // if the implementation is still to come; see seal_late.go
}

type inventoryIn struct {
	dig.In
	Registry registry
	Entries  []entry `group:"fxweave.entries"`
	Bus      *bus.Bus
	Answers  answersIn

	// Stray is a contributor that was given to dig directly. Provide puts a name on this type.
	Stray  contributor.Contributor `optional:"true"`
	Logger *slog.Logger            `optional:"true"`
}

func newInventory(in inventoryIn) *inventory {
	inv := &inventory{input: contributor.Input{Logger: in.Logger}, injected: map[*declaration]any{}}
	if !value.IsNil(in.Stray) {
		inv.report(fmt.Errorf("contributor %q was given to fx.Provide or to dig, where it has no effect: "+
			"give its constructor to fxweave.Provide or container.Provide", in.Stray.Name()))
	}
	for _, r := range in.Registry {
		inv.input.Contributors = append(inv.input.Contributors, r.contributors...)
		inv.rejected = append(inv.rejected, r.rejected...)
	}
	for _, add := range in.Entries {
		add(inv)
	}
	// The companion of a handler that has been reported is no second mistake.
	inv.input.Companions = slices.DeleteFunc(inv.input.Companions, func(c contributor.Sourced[contributor.Companion]) bool {
		return !value.IsNil(c.Value) && slices.Contains(inv.rejected, c.Value.CompanionOf())
	})
	inv.addAnswers(in.Answers)
	inv.nameHandlers()
	inv.gathered = (*route.Table)(in.Bus).Demands()
	inv.linkHandlers()
	return inv
}

func (inv *inventory) report(mistake error) { inv.mistakes = append(inv.mistakes, mistake) }

// addHandler checks and describes the handler behind p.
func (inv *inventory) addHandler(d *declaration, p *proxy.Proxy, serial int) {
	h := p.Target()
	pc, isFunc := handlerfunc.Entry(h)
	if value.IsNil(h) || isFunc && pc == 0 {
		inv.report(fmt.Errorf("handler %v is nil: return a handler, or an error", d))
		inv.rejected = append(inv.rejected, d.binding.Message)
		return
	}
	if d.decorated {
		for _, tag := range tagsOf(reflect.TypeOf(h)) {
			if tag.Kind != d.binding.Kind {
				inv.report(fmt.Errorf("%v is decorated as a %v, but %T embeds %s: make the two agree", d, d.binding.Kind, h, tagName(tag)))
			}
		}
	}
	var description *handler.Description
	if isFunc {
		description = describeFunction(d, h, pc)
	} else {
		description = handler.Describe(h, d.binding.Kind, d.binding.Message, d.binding.Result)
	}
	inv.add(&instance{declaration: d, proxy: p, description: description, serial: serial})
}

func (inv *inventory) add(h *instance) {
	h.description.Source, h.description.Interface = h.source, cmp.Or(h.providedAs, h.binding.Interface)
	inv.handlers = append(inv.handlers, h)
	inv.input.Handlers = append(inv.input.Handlers, h.description)
}

// nameHandlers sorts the handlers, which dig has shuffled, and makes their names unique.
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

// linkHandlers records which handler is injected into which. A handler that takes a facade
// takes all of its methods, and for a gathered facade, the handlers that serve them.
func (inv *inventory) linkHandlers() {
	facadesOf := map[reflect.Type][]reflect.Type{}
	for _, d := range inv.gathered {
		facadesOf[d.Message] = append(facadesOf[d.Message], d.Facade)
	}
	byInterface := make(map[reflect.Type][]*handler.Description, len(inv.handlers))
	for _, h := range inv.handlers {
		byInterface[h.providedAs] = append(byInterface[h.providedAs], h.description)
		for _, t := range facadesOf[h.binding.Message] {
			byInterface[t] = append(byInterface[t], h.description)
		}
	}
	for _, h := range inv.handlers {
		takes, outer := h.takes, h.description
		if h.decorated && outer.Instance != nil {
			takes = interfaceFields(outer.Instance)
		}
		for _, t := range takes {
			for _, inner := range byInterface[t] {
				// A field of the handler's own interface holds another implementation, not the proxy.
				if inner != outer && t != h.providedAs && !slices.Contains(outer.Nests, inner) {
					outer.Nests = append(outer.Nests, inner)
					inner.NestedIn = append(inner.NestedIn, outer)
				}
			}
		}
	}
}
