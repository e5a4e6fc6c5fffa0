package vet

import (
	"slices"
	"strings"
)

// misplaced finds the handlers, listeners, contributors and companions that fxweave never sees.
func (p *program) misplaced() (found []finding) {
	effects := map[string]string{
		"handler":     "it runs with no interceptors and is not on the bus",
		"listener":    "it is never called",
		"contributor": "it applies to nothing",
		"companion":   "it is ignored",
	}
	for _, from := range p.Providers {
		for _, v := range from.Values {
			if v.Role != "" && !from.goesThroughFxweave() && !p.mayBeMeant(v) {
				found = append(found, findingAt(from.At, "the %s %s is given to %s, so %s: %s",
					v.Role, v.Type.Text, from.GivenTo, effects[v.Role], rightPlace(from, v)))
			}
		}
	}
	return found
}

// mayBeMeant reports whether v may reach fxweave by another way: through a constructor that is given
// to fxweave.Provide, or behind an interface that is given to Decorate.
func (p *program) mayBeMeant(v provided) bool {
	keys := append([]string{v.Type.Key}, v.As...)
	for _, other := range p.Providers {
		if other.goesThroughFxweave() && slices.ContainsFunc(other.Needs, func(need string) bool { return slices.Contains(keys, need) }) &&
			slices.ContainsFunc(other.Values, func(v provided) bool { return v.Role != "" }) {
			return true
		}
	}
	if v.Role == "contributor" || v.Role == "companion" {
		return v.Named // the application collects these itself
	}
	if !p.isMain && slices.ContainsFunc(v.As, func(as string) bool { return !strings.HasPrefix(as, module+"/handler.") }) {
		return true // an importer may decorate it
	}
	return slices.ContainsFunc(p.services, func(s service) bool {
		return slices.Contains(v.As, s.Type.Key) || s.Implementation.Type != "" && s.Implementation.Type == v.Implementation.Type
	})
}

func rightPlace(from provider, v provided) string {
	fix := "give it to fxweave.Provide"
	switch {
	case from.GivenTo == "fx.Supply" && v.Role == "contributor":
		fix = "give it to fxweave.Contribute"
	case from.GivenTo == "fx.Supply":
		fix = "give fxweave.Provide a function that returns it"
	case strings.HasPrefix(from.GivenTo, "dig"):
		fix = "give it to container.Provide"
	}
	if v.Named || len(v.As) > 0 {
		fix += ", with no As, name or group"
	}
	return fix
}
