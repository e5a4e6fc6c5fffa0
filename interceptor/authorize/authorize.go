package authorize

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

// Precedence makes authorization the first guard.
const Precedence = -3000

// ErrDenied is wrapped by the error for a call that a policy did not allow.
var ErrDenied = handler.ErrDenied

// New returns a contributor that enforces the requirements of handlers.
func New(opts ...Option) contributor.Contributor {
	a := &authorizer{policies: map[string]interceptor.Advice{}}
	for _, opt := range opts {
		opt.apply(a)
	}
	return a
}

// Option configures [New].
type Option interface{ apply(*authorizer) }

type option func(*authorizer)

func (o option) apply(a *authorizer) { o(a) }

// Policy decides the requirement of the given name, from the context and the message.
// An error denies the call, and is wrapped along with [ErrDenied]. M is a message type,
// an interface, or any; start-up fails if a handler with this requirement takes a
// message that is no M.
func Policy[M any](name string, allow func(ctx context.Context, message M) (bool, error)) Option {
	decide := interceptor.Around(func(ctx context.Context, _ *interceptor.Invocation, message M, _ interceptor.Next) error {
		allowed, err := allow(ctx, message)
		switch {
		case err != nil:
			return fmt.Errorf("%w: requirement %q: %w", ErrDenied, name, err)
		case !allowed:
			return fmt.Errorf("%w: requirement %q", ErrDenied, name)
		}
		return nil
	})
	return option(func(a *authorizer) {
		if _, taken := a.policies[name]; taken {
			a.mistakes = append(a.mistakes, fmt.Errorf("two policies are named %q: rename or remove one", name))
		} else if allow == nil {
			a.mistakes = append(a.mistakes, fmt.Errorf("the policy %q is nil: pass a function", name))
		}
		a.policies[name] = decide
	})
}

// Strict stops start-up while any handler has neither a requirement nor tags.Public, or has
// a Requirements method that leaves out a requirement of a type that it embeds.
func Strict() Option { return option(func(a *authorizer) { a.strict = true }) }

type authorizer struct {
	policies map[string]interceptor.Advice
	strict   bool
	mistakes []error
}

func (*authorizer) Name() string { return "authorize" }

// Check refuses a policy that nothing requires, since the handler that should is then open.
func (a *authorizer) Check(plan *contributor.Plan) error {
	unused, errs := maps.Clone(a.policies), slices.Clone(a.mistakes)
	for _, h := range plan.Handlers() {
		if marker, ok := handler.Marker[tags.RequirementsMarker](h.Handler); ok {
			for _, name := range marker.Requirements() {
				delete(unused, name)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(unused)) {
		errs = append(errs, fmt.Errorf("no handler requires the policy %q: return that name from a method Requirements() []string, or remove the policy", name))
	}
	return errors.Join(errs...)
}

func (a *authorizer) Decide(h *contributor.Candidate) (none contributor.Decision, _ error) {
	marker, restricted := contributor.Marker[tags.RequirementsMarker](h)
	_, public := contributor.Marker[tags.PublicMarker](h)
	switch {
	case restricted && public:
		return none, errors.New("it has both Requirements and tags.Public: keep one")
	case public:
		return contributor.Skip("has tags.Public"), nil
	case !restricted && a.strict:
		return none, errors.New("in strict mode it must say who may call it: add a method Requirements() []string, or embed tags.Public")
	case !restricted:
		return contributor.Skip("no requirements"), nil
	}
	if err := a.checkOverridden(h, marker); err != nil {
		return none, err
	}
	names := slices.Clone(marker.Requirements())
	if len(names) == 0 {
		return none, errors.New("its Requirements are empty: name one, or embed tags.Public in place of the method")
	}
	policies := make([]interceptor.Advice, len(names))
	var errs []error
	for n, name := range names {
		policy, known := a.policies[name]
		if policies[n] = policy; !known {
			errs = append(errs, fmt.Errorf("its requirement %q has no policy: add authorize.Policy(%[1]q, ...) to standard.Configure or authorize.New", name))
		} else if !policy.Accepts(h.Description) {
			errs = append(errs, fmt.Errorf("the policy %q is for %s, not %v: correct one of them", name, policy.Wants(), h.Message))
		}
	}
	return contributor.Decision{Interceptor: enforce(policies), Precedence: Precedence, Nested: true, MayRefuse: true}, errors.Join(errs...)
}

// checkOverridden points out a Requirements method that leaves out those of an embedded type. That is
// how Go overrides, so it may be meant.
func (a *authorizer) checkOverridden(h *contributor.Candidate, marker tags.RequirementsMarker) error {
	sum, ok := marker.(interface{ Overridden() []string })
	if !ok || len(sum.Overridden()) == 0 {
		return nil
	}
	err := fmt.Errorf("its Requirements method overrides that of an embedded type, so %q is not required: "+
		"return those too, or do not embed that type", sum.Overridden())
	if a.strict {
		return err
	}
	h.Logger().Warn("authorize: a handler drops a requirement", "handler", h.Name, "error", err)
	return nil
}

func enforce(policies []interceptor.Advice) interceptor.Func {
	return func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		for _, policy := range policies {
			if err := policy.Intercept(ctx, call, undecided); err != nil {
				return err
			}
		}
		return next(ctx, call)
	}
}

// undecided is reached only if a policy was not for the message.
func undecided(_ context.Context, call *interceptor.Invocation) error {
	return fmt.Errorf("%w: no policy could judge a %T", ErrDenied, call.Message())
}
