package vet

import (
	"go/token"
	"slices"
)

// selfCalls finds where a woven type calls a woven method of its own, and so skips something.
func (p *program) selfCalls() (found []finding) {
	seen := map[place]bool{}
	for _, s := range p.services {
		wovenByKey, called := map[string]*wovenMethod{}, map[string]bool{}
		for _, m := range s.Implementation.Methods {
			wovenByKey[m.Key] = s.method(m.Name)
			for _, c := range p.function(m.Key).Calls {
				called[c.Callee] = called[c.Callee] || c.Self
			}
		}

		// follow looks at the calls of a method that runs under the interceptors of outer.
		var follow func(key string, outer wovenMethod, path []string)
		follow = func(key string, outer wovenMethod, path []string) {
			path = append(path, key)
			for _, c := range p.function(key).Calls {
				if !c.Self || slices.Contains(path, c.Callee) {
					continue
				}
				if inner := wovenByKey[c.Callee]; inner == nil {
					follow(c.Callee, outer, path)
				} else if skipped := p.skipped(outer, *inner); skipped != "" && !seen[c.At] {
					seen[c.At] = true
					found = append(found, findingAt(c.At, "%s.%s is called by its own type and not through the proxy, which skips %s: %s",
						s.Type.Text, inner.Name, skipped, wayRound(*inner)))
				}
			}
		}
		for _, m := range s.Implementation.Methods {
			if outer := wovenByKey[m.Key]; outer != nil {
				follow(m.Key, *outer, nil)
			} else if !called[m.Key] && token.IsExported(m.Name) {
				follow(m.Key, wovenMethod{}, nil)
			}
		}
	}
	return found
}

// skipped names what inner would get from the proxy and does not have from outer, or returns "".
func (p *program) skipped(outer, inner wovenMethod) string {
	for _, tag := range inner.Tags {
		if !oneOf(tag, "NoTransaction", "Public") && (tag == "Async" || !slices.Contains(outer.Tags, tag)) {
			return "its tag " + tag
		}
	}
	if inner.hasTransaction() && !outer.hasTransaction() {
		return "the transaction of its kind, command"
	}
	for _, from := range p.Providers {
		for _, v := range from.Values {
			if v.Role == "companion" && v.Route.Message.Key != "" && v.Route.Message.Key == inner.Route.Message.Key {
				return "its " + v.Type.Text
			}
		}
	}
	return ""
}

func (m wovenMethod) hasTransaction() bool {
	return oneOf(m.Route.Kind, command, resultCommand, event) && !slices.Contains(m.Tags, "NoTransaction")
}

func wayRound(m wovenMethod) string {
	if m.Route.Kind == "" {
		return "move it to another interface"
	}
	return "move it to another interface, or call it with " + m.Route.usage()
}
