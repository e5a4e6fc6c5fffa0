package config

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync/atomic"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

// Precedence places the snapshot outside the guards, which may read it.
const Precedence = -4000

// Value holds a configuration. It is also the contributor that takes the snapshots, so
// give its constructor to fxweave.Provide, not to fx.Provide.
type Value[T any] struct {
	current  atomic.Pointer[T]
	switches map[string]featureSwitch[T]
	mistakes []error
}

// New returns a configuration that starts as initial.
func New[T any](initial T, opts ...Option[T]) *Value[T] {
	v := &Value[T]{switches: map[string]featureSwitch[T]{}}
	v.Store(initial)
	for _, opt := range opts {
		opt.apply(v)
	}
	return v
}

// Option configures [New].
type Option[T any] interface{ apply(*Value[T]) }

// Store replaces the configuration for the call trees that start from now on. The
// value is shared with them, so do not change its maps or slices afterwards.
func (v *Value[T]) Store(next T) { v.current.Store(&next) }

// Get returns the configuration as it was when the call tree of ctx began. Outside a
// tree it returns the latest.
func (v *Value[T]) Get(ctx context.Context) T {
	if s, ok := nested.Value[snapshot[T]](ctx); ok && s.of == v {
		return *s.value
	}
	return *v.current.Load()
}

type snapshot[T any] struct {
	of    *Value[T]
	value *T
}

// Name implements [contributor.Contributor].
func (v *Value[T]) Name() string { return fmt.Sprint("config:", reflect.TypeFor[T]()) }

// Check implements [contributor.Checker].
func (v *Value[T]) Check(*contributor.Plan) error { return errors.Join(v.mistakes...) }

// Decide implements [contributor.Contributor].
func (v *Value[T]) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	gate, err := v.switchOf(h)
	intercept := func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		s, taken := nested.Value[snapshot[T]](ctx)
		if !taken || s.of != v {
			s = snapshot[T]{v, v.current.Load()}
			ctx = nested.WithValue(ctx, s)
		}
		if gate != nil && !gate.on(*s.value) {
			return gate.refusal
		}
		return next(ctx, call)
	}
	mayRefuse := gate != nil && gate.refusal != nil
	return contributor.Decision{Interceptor: interceptor.Func(intercept), Precedence: Precedence, Nested: gate != nil, MayRefuse: mayRefuse}, err
}
