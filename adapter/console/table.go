package console

import (
	"cmp"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/builtin"
	"github.com/fxweave/fxweave/internal/wiring/handlerfunc"
)

// table is the handlers of a plan, or its dispatches, and the sorted values that they can be filtered by.
type table struct {
	rows                          []row
	kinds, packages, interceptors []string
}

type row struct {
	contributor.HandlerPlan
	Kind, Package string
	text          string // what a search looks at, in lower case
	async         bool
}

func newTable(plans []contributor.HandlerPlan) table {
	var t table
	for _, p := range plans {
		h := p.Handler
		// Who asks for commands means those with a result too, as in a pointcut.
		r := row{HandlerPlan: p, Kind: strings.TrimPrefix(h.Kind.String(), "result "), Package: packageOf(h), async: builtin.RunsAsync(h)}
		r.text = strings.ToLower(strings.Join([]string{h.Name, h.Message.String(), r.Package}, " "))
		t.rows, t.kinds, t.packages = append(t.rows, r), append(t.kinds, r.Kind), append(t.packages, r.Package)
		for _, s := range p.Steps {
			if !strings.HasPrefix(s.Name, h.Name+"[") { // one that the handler lists for itself
				t.interceptors = append(t.interceptors, s.Name)
			}
		}
		for _, s := range p.Skipped {
			t.interceptors = append(t.interceptors, s.Name)
		}
	}
	t.kinds, t.packages, t.interceptors = distinct(t.kinds), distinct(t.packages), distinct(t.interceptors)
	return t
}

func distinct(all []string) []string { return slices.Compact(slices.Sorted(slices.Values(all))) }

// packageOf returns the import path of the package that h is named after. A closure goes by its message.
func packageOf(h *handler.Description) string {
	t := h.Message
	if h.Facade {
		t = h.Interface
	} else if f, _ := handler.Marker[handlerfunc.Info](h); f.Unwrapped && f.Package != "" && !h.Dispatch {
		return f.Package
	} else if !f.Unwrapped && !h.Dispatch && h.Instance != nil {
		t = reflect.TypeOf(h.Instance)
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return cmp.Or(t.PkgPath(), "(none)")
}

// lacks says which calls of r pass by the named interceptor: all of them, some, or none if why is empty.
func (r row) lacks(name string) (all bool, why string) {
	at := slices.IndexFunc(r.Steps, func(s contributor.Step) bool { return s.Name == name })
	if at < 0 {
		if n := slices.IndexFunc(r.Skipped, func(s contributor.Skipped) bool { return s.Name == name }); n >= 0 {
			return true, r.Skipped[n].Reason
		}
		return true, "no contributor of this name was asked"
	}
	var gaps []string
	if len(r.Steps[at].Origins) > 0 {
		gaps = append(gaps, "only from "+origins(r.Steps[at]))
	}
	// A nested call of an asynchronous handler is queued, and a worker then runs the whole chain.
	if !r.Steps[at].Nested && len(r.Handler.NestedIn) > 0 && !r.async {
		gaps = append(gaps, "not when another handler calls it")
	}
	return false, strings.Join(gaps, "; ")
}

func origins(s contributor.Step) string {
	var names []string
	for _, o := range s.Origins {
		names = append(names, o.String())
	}
	return strings.Join(names, ", ")
}

type handlerView struct {
	row
	Callers []*handler.Description
}

// handlerPage shows all that have the name, since the dispatches of two packages' messages can share one.
func (c *console) handlerPage(name string) page {
	var views []handlerView
	for _, r := range slices.Concat(c.handlers.rows, c.dispatches.rows) {
		if r.Handler.Name != name {
			continue
		}
		v := handlerView{r, slices.Clone(r.Handler.NestedIn)}
		for _, d := range c.dispatches.rows {
			if slices.Contains(d.Handler.Nests, r.Handler) {
				v.Callers = append(v.Callers, d.Handler)
			}
		}
		views = append(views, v)
	}
	if len(views) == 0 {
		return failure(http.StatusNotFound, "No handler has this name.")
	}
	return page{http.StatusOK, "handler", "", name, views}
}
