package interceptor

// Key names one value in the bag of a call, through which the interceptors of that
// call pass values to each other. No two calls share a bag, not even nested ones.
// A fork starts with a copy.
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
	r := call.extras()
	r.bag = &bagItem{k, value, r.bag}
}

// Get returns the value in the bag of call, and whether there is one.
func (k *Key[T]) Get(call *Invocation) (value T, ok bool) {
	for item := call.bag(); item != nil; item = item.previous {
		if item.key == any(k) {
			value, _ = item.value.(T) // fails only for a nil interface
			return value, true
		}
	}
	return value, false
}

func (c *Invocation) bag() *bagItem {
	if r := c.rare.Load(); r != nil {
		return r.bag
	}
	return nil
}
