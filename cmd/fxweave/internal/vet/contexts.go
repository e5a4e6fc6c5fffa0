package vet

import (
	"go/ast"
	"slices"
)

// loss is a call that does not get the caller's context. It is a mistake if a handler or a woven
// method reaches it, and if the value that it is made on has no context of its own.
type loss struct {
	Finding finding
	On      origin
}

func (b *body) readFreshContexts(c *ast.CallExpr) {
	for _, arg := range c.Args {
		if !isContext(b.TypeOf(arg)) || b.maySuitFreshContext(c) {
			continue
		}
		for _, fresh := range b.freshSources(arg) {
			b.function.Losses = append(b.function.Losses, loss{findingAt(b.placeOf(fresh.Pos(), c.Pos()),
				"context.%s() is passed on inside a handler or a woven method, so that call is outside its transaction and its call tree: "+
					"pass the caller's context, or nested.Detach(ctx) to stand alone", b.callee(fresh).Name()), lasting})
		}
	}
}

// maySuitFreshContext is true of a call that only makes another context, that cleans up after a
// context may have ended, that starts a goroutine, or that logs where there is no context to be had.
func (b *body) maySuitFreshContext(c *ast.CallExpr) bool {
	f := b.callee(c)
	if f == nil {
		return isContext(b.TypeOf(c)) || signatureOf(b.TypeOf(c.Fun)) == nil
	}
	d := b.declarations[f]
	return isContext(b.TypeOf(c)) || oneOf(pathOf(f), "context", module+"/future") ||
		oneOf(f.Name(), "Rollback", "Close", "Shutdown", "Stop", "Release", "Unlock") ||
		d != nil && contains(d, func(*ast.GoStmt) bool { return true }) ||
		pathOf(f) == "log/slog" && !b.function.TakesContext
}

// freshSources returns the calls of context.Background and context.TODO that e is made from. It returns
// none if e may be made from anything else.
func (b *body) freshSources(e ast.Expr) (all []*ast.CallExpr) {
	for _, source := range b.sourcesOf(e) {
		c, ok := source.(*ast.CallExpr)
		if !ok || !within(c.Pos(), b.node) {
			return nil
		}
		var found []*ast.CallExpr
		switch funcIn("context", b.callee(c)) {
		case "Background", "TODO":
			found = append(found, c)
		case "WithValue", "WithTimeout", "WithTimeoutCause", "WithDeadline", "WithDeadlineCause":
			found = b.freshSources(c.Args[0])
		case "WithCancel", "WithCancelCause": // without the defer, it is meant to outlive the call
			if contains(b.node, func(d *ast.DeferStmt) bool { return nameIn("context", b.TypeOf(d.Call.Fun)) != "" }) {
				found = b.freshSources(c.Args[0])
			}
		}
		if len(found) == 0 {
			return nil
		}
		all = append(all, found...)
	}
	return all
}

// lostContexts finds the losses in handlers and woven methods, and in the functions that they call.
func (p *program) lostContexts() (found []finding) {
	type visit struct {
		key     string
		lasting origins
		foreign bool // the entry is in another package
	}
	seen := map[visit]bool{}
	var follow func(visit)
	follow = func(v visit) {
		if seen[v] {
			return
		}
		seen[v] = true
		for _, l := range p.function(v.key).Losses {
			if v.lasting.has(l.On) {
				found = append(found, l.Finding)
			}
		}
		for _, c := range p.function(v.key).Calls {
			// What another package does with no context at hand is not known to be part of the call.
			foreign := v.foreign || c.Foreign
			if !c.Detached && !c.At.Silenced && (!foreign || p.function(c.Callee).TakesContext) {
				follow(visit{c.Callee, v.lasting.inCallee(c), foreign})
			}
		}
	}

	entries := slices.Clone(p.HandlerFuncs)
	for _, h := range p.Handlers {
		entries = append(entries, h.keyOf("Handle"))
	}
	for _, s := range p.services {
		for _, m := range s.Methods {
			entries = append(entries, s.Implementation.keyOf(m.Name))
		}
	}
	for _, key := range entries {
		if p.function(key).TakesContext {
			follow(visit{key, 1<<lasting | 1<<receiver, false})
		}
	}
	return found
}
