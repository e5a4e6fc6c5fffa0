package vet

import (
	"go/ast"
	"go/types"
	"slices"
)

// route is what a handler takes and returns, or what a call of the bus expects it to.
type route struct {
	Kind            string
	Message, Result typeName
}

// newRoute takes the type of the message, and then that of the result if there is one.
func newRoute(kind string, of ...types.Type) route {
	r := route{Kind: kind}
	if len(of) > 0 {
		r.Message = nameOf(of[0])
	}
	if len(of) > 1 {
		r.Result = nameOf(of[1])
	}
	return r
}

// usage returns the function of package bus that reaches r.
func (r route) usage() string {
	name := "bus." + busFunctions()[r.Kind]
	if r.Result.Text != "" {
		name += "[" + r.Result.Text + "]"
	}
	return name
}

func busFunctions() map[string]string {
	return map[string]string{command: "Send", resultCommand: "Execute", query: "Ask", event: "Publish", stream: "Stream"}
}

type busCall struct {
	At      place
	Expects route
}

func (r *reader) readBusCall(c *ast.CallExpr) {
	name := funcIn(module+"/bus", r.callee(c))
	if name == "" || len(c.Args) != 3 || types.IsInterface(r.TypeOf(c.Args[2])) {
		return
	}
	for kind, function := range busFunctions() {
		if function == name {
			of := slices.AppendSeq([]types.Type{r.TypeOf(c.Args[2])}, r.typeArgs(c.Fun).Types())
			r.out.BusCalls = append(r.out.BusCalls, busCall{r.placeOf(c.Pos()), newRoute(kind, of...)})
		}
	}
}

// wrongBusCalls finds the calls whose message has handlers, none of which agrees with the call.
func (p *program) wrongBusCalls() (found []finding) {
	routes := map[string][]route{}
	add := func(r route) {
		if r.Kind != "" && r.Message.Key != "" {
			routes[r.Message.Key] = append(routes[r.Message.Key], r)
		}
	}
	for _, r := range p.Routes {
		add(r)
	}
	for _, from := range p.Providers {
		for _, v := range from.Values {
			add(v.Route)
		}
	}
	for _, woven := range p.Interfaces {
		for _, m := range woven.Methods {
			add(m.Route)
		}
	}

	for _, c := range p.BusCalls {
		want := c.Expects
		agrees := func(r route) bool {
			return r.Kind == want.Kind && (r.Result.Key == want.Result.Key || r.Result.Key == "" || want.Result.Key == "")
		}
		handlers, twins := routes[want.Message.Key], routes[pointerTwin(want.Message.Key)]
		switch {
		case len(handlers) > 0 && !slices.ContainsFunc(handlers, agrees):
			found = append(found, findingAt(c.At, "%s disagrees with the handler of %s, and fails with ErrNoHandler: call %s",
				want.usage(), want.Message.Text, handlers[0].usage()))
		case len(handlers) == 0 && len(twins) > 0:
			found = append(found, findingAt(c.At, "%s gets a %s, and fails with ErrNoHandler: pass a %s, which the handler takes",
				want.usage(), want.Message.Text, twins[0].Message.Text))
		}
	}
	return found
}

// pointerTwin returns the key of T for that of *T, and the other way round.
func pointerTwin(key string) string {
	if key != "" && key[0] == '*' {
		return key[len("*(") : len(key)-len(")")]
	}
	return "*(" + key + ")"
}
