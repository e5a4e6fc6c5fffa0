package contributor

import (
	"fmt"
	"reflect"
)

// Companion is a value that belongs to one message type, such as a cache
// factory. Give its constructor to Provide, and contributors find it with
// [Companions]. Start-up fails if no handler takes that message, or if no
// contributor uses the companion.
type Companion interface {
	// CompanionOf returns the message type, usually reflect.TypeFor[M]().
	CompanionOf() reflect.Type
}

// Companions returns the companions of h's message that are a T or implement
// the interface T, ordered by the source of their constructors. A contributor
// that finds a companion and then applies has used it.
func Companions[T any](h *Candidate) []T {
	var found []T
	for _, c := range h.companions {
		if typed, ok := c.Value.(T); ok {
			found = append(found, typed)
			h.foundCompanions = append(h.foundCompanions, c)
		}
	}
	return found
}

type companion struct {
	Sourced[Companion]
	matched, used bool
}

// problem says why the companion would have no effect, if so.
func (c *companion) problem() error {
	switch {
	case !c.matched:
		return fmt.Errorf("companion %T (%v) matches no handler, since none takes %v: "+
			"give that handler to fxweave.Provide, or that facade to fxweave.Decorate, or correct the companion's message type", c.Value, c.Source, c.Value.CompanionOf())
	case !c.used:
		return fmt.Errorf("companion %T (%v) is used by no contributor: "+
			"add the contributor that it is meant for (cache.New for a cache.Factory, which serves queries only), check the handler's kind, or remove it",
			c.Value, c.Source)
	}
	return nil
}
