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

// A handler takes one of four stores and one of five services, so that the
// twenty handlers of a module all differ in their parameters.
type (
	store[N any]   struct{ rows int }
	service[N any] struct{}
)

func dependencies() []any {
	return []any{
		new(store[[0]int]), new(store[[1]int]), new(store[[2]int]), new(store[[3]int]),
		new(service[[0]int]), new(service[[1]int]), new(service[[2]int]), new(service[[3]int]), new(service[[4]int]),
	}
}

type leaf[ID any] struct {
	tags.Command[message[ID]]
	rows *int
}

func (h *leaf[ID]) Handle(context.Context, message[ID]) error {
	*h.rows++
	return nil
}

type outer[ID, Inner any] struct {
	tags.Command[message[ID]]
	rows  *int
	inner handler.Command[message[Inner]]
}

func (h *outer[ID, Inner]) Handle(ctx context.Context, _ message[ID]) error {
	*h.rows++
	return h.inner.Handle(ctx, message[Inner]{})
}

// constructors are the same handlers twice: as fxweave takes them, and as plain Fx would.
type constructors struct{ woven, plain []any }

func addLeaf[ID, Store, Service any](c *constructors) {
	c.woven = append(c.woven, func(s *store[Store], _ *service[Service]) *leaf[ID] { return &leaf[ID]{rows: &s.rows} })
	c.plain = append(c.plain, func(s *store[Store], _ *service[Service]) handler.Command[message[ID]] {
		return &leaf[ID]{rows: &s.rows}
	})
}

func addOuter[ID, Inner, Store, Service any](c *constructors) {
	c.woven = append(c.woven, func(s *store[Store], _ *service[Service], inner handler.Command[message[Inner]]) *outer[ID, Inner] {
		return &outer[ID, Inner]{rows: &s.rows, inner: inner}
	})
	c.plain = append(c.plain, func(s *store[Store], _ *service[Service], inner handler.Command[message[Inner]]) handler.Command[message[ID]] {
		return &outer[ID, Inner]{rows: &s.rows, inner: inner}
	})
}

// add4 adds four handlers, one of which nests another.
func add4[P, Service any](c *constructors) {
	addLeaf[*[0]P, [0]int, Service](c)
	addLeaf[*[1]P, [1]int, Service](c)
	addLeaf[*[2]P, [2]int, Service](c)
	addOuter[*[3]P, *[0]P, [3]int, Service](c)
}

func add20[P any](c *constructors) {
	add4[*[0]P, [0]int](c)
	add4[*[1]P, [1]int](c)
	add4[*[2]P, [2]int](c)
	add4[*[3]P, [3]int](c)
	add4[*[4]P, [4]int](c)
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
