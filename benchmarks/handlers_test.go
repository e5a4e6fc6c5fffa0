//go:build startup

package benchmarks

import (
	"context"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/tags"
)

// Thousands of handlers need thousands of types. These come from instantiating a
// few generic ones with IDs such as *[3]*[0]int, whose names are about as long as
// real ones. That is slow to compile: hence the build tag.
type message[ID any] struct{}

// store is a dependency of every handler.
type store struct{ rows int }

type leaf[ID any] struct {
	tags.Command[message[ID]]
	store *store
}

func (h *leaf[ID]) Handle(context.Context, message[ID]) error {
	h.store.rows++
	return nil
}

type holder[ID, Inner any] struct {
	tags.Command[message[ID]]
	store *store
	inner handler.Command[message[Inner]]
}

func (h *holder[ID, Inner]) Handle(ctx context.Context, _ message[ID]) error {
	h.store.rows++
	return h.inner.Handle(ctx, message[Inner]{})
}

// constructors are the same handlers twice: as fxweave takes them, and as plain Fx would.
type constructors struct{ woven, plain []any }

func addLeaf[ID any](c *constructors) {
	c.woven = append(c.woven, func(s *store) *leaf[ID] { return &leaf[ID]{store: s} })
	c.plain = append(c.plain, func(s *store) handler.Command[message[ID]] { return &leaf[ID]{store: s} })
}

func addHolder[ID, Inner any](c *constructors) {
	c.woven = append(c.woven, func(s *store, inner handler.Command[message[Inner]]) *holder[ID, Inner] {
		return &holder[ID, Inner]{store: s, inner: inner}
	})
	c.plain = append(c.plain, func(s *store, inner handler.Command[message[Inner]]) handler.Command[message[ID]] {
		return &holder[ID, Inner]{store: s, inner: inner}
	})
}

// add4 adds four handlers, one of which nests another.
func add4[P any](c *constructors) {
	addLeaf[*[0]P](c)
	addLeaf[*[1]P](c)
	addLeaf[*[2]P](c)
	addHolder[*[3]P, *[0]P](c)
}

func add20[P any](c *constructors) {
	add4[*[0]P](c)
	add4[*[1]P](c)
	add4[*[2]P](c)
	add4[*[3]P](c)
	add4[*[4]P](c)
}

func add100[P any](c *constructors) {
	add20[*[0]P](c)
	add20[*[1]P](c)
	add20[*[2]P](c)
	add20[*[3]P](c)
	add20[*[4]P](c)
}

func add500[P any](c *constructors) {
	add100[*[0]P](c)
	add100[*[1]P](c)
	add100[*[2]P](c)
	add100[*[3]P](c)
	add100[*[4]P](c)
}

func twoThousand() constructors {
	var c constructors
	add500[*[0]int](&c)
	add500[*[1]int](&c)
	add500[*[2]int](&c)
	add500[*[3]int](&c)
	return c
}
