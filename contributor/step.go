package contributor

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/wiring/value"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

// advice is an interceptor.Advice, or a type that embeds one.
type advice interface {
	Phase() interceptor.Phase
	Accepts(*handler.Description) bool
	Wants() string
}

// mismatch refuses a typed interceptor that was chosen for a handler it cannot serve.
func mismatch(i interceptor.Interceptor, h *handler.Description) error {
	if a, ok := i.(advice); ok && !a.Accepts(h) {
		return fmt.Errorf("the interceptor is for %s, and would never run: correct its type", a.Wants())
	}
	return nil
}

func stepOf(name string, d Decision) Step {
	_, tagged := d.Interceptor.(tags.ApplyToNestedMarker)
	s := Step{
		Link:       interceptor.Link{Name: name, Interceptor: d.Interceptor, Nested: d.Nested || tagged},
		Precedence: d.Precedence,
		decided:    d.Interceptor,
		mayRefuse:  d.MayRefuse,
	}
	if a, ok := d.Interceptor.(advice); ok {
		s.Phase = a.Phase()
	}
	if len(d.Origins) > 0 {
		s.Origins = slices.Compact(slices.Sorted(slices.Values(d.Origins)))
		s.Interceptor = &originFilter{slices.Clone(s.Origins), d.Interceptor}
	}
	return s
}

// same reports whether two steps run one interceptor, as opposed to two that one
// contributor has built for different handlers.
func (s Step) same(t Step) bool {
	return s.Name == t.Name && reflect.ValueOf(s.decided).Comparable() && s.decided == t.decided
}

// originFilter runs an interceptor only for calls of some origins.
type originFilter struct {
	origins []message.Origin
	inner   interceptor.Interceptor
}

func (f *originFilter) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	if slices.Contains(f.origins, message.OriginOf(ctx)) {
		return f.inner.Intercept(ctx, call, next)
	}
	return next(ctx, call)
}

// Unwrap lets start-up checks see the interceptor's own type.
func (f *originFilter) Unwrap() interceptor.Interceptor { return f.inner }

// addOwn inserts the interceptors that the handler lists for itself.
func (p *planner) addOwn(plan *HandlerPlan, candidate *Candidate) {
	h := plan.Handler
	candidate.mistake = nil
	marker, ok := Marker[tags.InterceptorsMarker](candidate)
	if candidate.mistake != nil {
		p.problemf("%v (%v): %w", h, h.Source, candidate.mistake)
		return
	}
	if !ok {
		return
	}
	var own []Step
	for n, i := range marker.Interceptors() {
		if value.IsNil(i) {
			p.problemf("%v (%v) lists a nil interceptor at index %d: remove it", h, h.Source, n)
		} else if err := mismatch(i, h); err != nil {
			p.problemf("%v (%v) lists an interceptor at index %d: %w", h, h.Source, n, err)
		} else {
			own = append(own, stepOf(fmt.Sprintf("%v[%d]", h, n), Decision{Interceptor: i, Precedence: lastOfUsers}))
		}
	}
	at := slices.IndexFunc(plan.Steps, func(s Step) bool { return s.Precedence > lastOfUsers })
	if at < 0 {
		at = len(plan.Steps)
	}
	plan.Steps = slices.Insert(plan.Steps, at, own...)
}
