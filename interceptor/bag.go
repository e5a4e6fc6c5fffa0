package interceptor

import (
	"context"
	"fmt"
)

// Key names one value in the bag of a call, through which the interceptors of that
// call pass values to each other and to the handler. No two calls share a bag, not
// even nested ones. A fork starts with a copy.
type Key[T any] struct{ name string }

// NewKey returns a key that differs from every other. The name is for people.
func NewKey[T any](name string) *Key[T] { return &Key[T]{name} }

func (k *Key[T]) String() string { return k.name }

// bagItem is never changed, so forks can share the items before them.
type bagItem struct {
	key, value any
	previous   *bagItem
}

// Set puts value in the bag of call.
func (k *Key[T]) Set(call *Invocation, value T) {
	call.extras().bag.Store(&bagItem{k, value, call.bag()})
}

// Get returns the value in the bag of call, and whether there is one.
func (k *Key[T]) Get(call *Invocation) (value T, ok bool) { return valueOf[T](call.bag().find(k)) }

// From is [Key.Get] for a handler, which has only its context. It reads the bag of the running call
// that ctx belongs to, and so in a nested call that call's own.
func (k *Key[T]) From(ctx context.Context) (value T, ok bool) {
	call := ownCall(ctx)
	if call == nil {
		return value, false
	}
	item := call.bag().find(k)
	if item != nil {
		Announce(call, item)
	}
	return valueOf[T](item)
}

func valueOf[T any](item *bagItem) (value T, ok bool) {
	if item != nil {
		value, _ = item.value.(T) // fails only for a nil interface
	}
	return value, item != nil
}

func (item *bagItem) find(key any) *bagItem {
	for item != nil && item.key != key {
		item = item.previous
	}
	return item
}

// InBagOf serves the cache, which listens for the items that a load reads. One that was in the
// bag before the load began may depend on the caller.
func (item *bagItem) InBagOf(call *Invocation) bool { return call.bag().find(item.key) == item }

// String names the key, and keeps the value from a listener that prints its notes.
func (item *bagItem) String() string { return fmt.Sprint(item.key) }
