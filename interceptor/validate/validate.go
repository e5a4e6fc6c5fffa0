package validate

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// Precedence places validation after authorization, so that a stranger learns nothing
// from it, and outside the user's interceptors and the cache.
const Precedence = -2000

// ErrInvalid is wrapped, together with the cause, by the error for an invalid message.
var ErrInvalid = handler.ErrInvalid

// Func is a companion that validates an M. Give Provide a constructor of one, which
// can have dependencies. It runs before the outermost command's transaction begins.
type Func[M any] func(ctx context.Context, message M) error

// CompanionOf implements [contributor.Companion].
func (Func[M]) CompanionOf() reflect.Type { return reflect.TypeFor[M]() }

func (f Func[M]) check(ctx context.Context, call *interceptor.Invocation) error {
	message, _ := interceptor.MessageAs[M](call) // the companion was matched by this type
	return f(ctx, message)
}

type check func(context.Context, *interceptor.Invocation) error

// New returns a contributor that validates the messages that have a validator.
func New(opts ...Option) contributor.Contributor {
	v := new(validator)
	for _, opt := range opts {
		opt.apply(v)
	}
	return v
}

// Option configures [New].
type Option interface{ apply(*validator) }

type option func(*validator)

func (o option) apply(v *validator) { o(v) }

// Structs has fn check every message that is a struct or a pointer to one. For
// go-playground/validator:
//
//	validate.New(validate.Structs(validator.New().StructCtx))
func Structs(fn func(ctx context.Context, message any) error) Option {
	return option(func(v *validator) { v.structs = append(v.structs, fn) })
}

// Arguments has each argument of a facade's method checked like a message, by the function given to
// [Structs] and by its own Validate method, before the method's other checks. That covers the elements
// of slices and maps, and passes over a nil pointer, which may stand for "none". It takes reflection on each call.
func Arguments() Option { return option(func(v *validator) { v.arguments = true }) }

type validator struct {
	arguments bool
	structs   []func(context.Context, any) error
}

func (*validator) Name() string { return "validate" }

func (v *validator) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	var checks []check
	pointer := h.Message.Kind() == reflect.Pointer
	if h.Message.Kind() == reflect.Struct || pointer && h.Message.Elem().Kind() == reflect.Struct {
		for _, fn := range v.structs {
			if fn == nil {
				return contributor.Decision{}, errors.New("validate.Structs was given nil: pass a function")
			}
			checks = append(checks, func(ctx context.Context, call *interceptor.Invocation) error { return fn(ctx, call.Message()) })
		}
	}
	general := len(checks) // these see every struct, and say nothing of this one
	ofArguments := false
	if v.arguments && h.Facade {
		arguments, own, err := v.argumentChecks(h.Message)
		if err != nil {
			return contributor.Decision{}, err
		}
		checks, ofArguments = append(arguments, checks...), own
		general = len(checks)
	}
	if has, err := hasMethod(h.Message); err != nil {
		return contributor.Decision{}, err
	} else if has {
		checks = append(checks, ownMethod)
	}
	for _, companion := range contributor.Companions[interface {
		check(context.Context, *interceptor.Invocation) error
	}](h) {
		checks = append(checks, companion.check)
	}
	if len(checks) == 0 {
		return contributor.Skip("no validator"), nil
	}
	if pointer || h.Message.Kind() == reflect.Interface {
		checks = append([]check{notNil(reflect.Zero(h.Message).Interface())}, checks...)
	}
	return contributor.Decision{Interceptor: intercept(checks), Precedence: Precedence, Nested: true, MayRefuse: ofArguments || len(checks) > general}, nil
}

func intercept(checks []check) interceptor.Func {
	return func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		for _, check := range checks {
			err := check(ctx, call)
			switch {
			case err == nil:
			case ctx.Err() != nil && errors.Is(err, ctx.Err()): // no verdict on the message
				return err
			default:
				if call.Depth() == 0 { // the fields of a nested call's message are not the sender's
					err = withFields(err, call.Handler())
				}
				return fmt.Errorf("%w %v: %w", ErrInvalid, call.Handler().Message, err)
			}
		}
		return next(ctx, call)
	}
}

func notNil(null any) check {
	return func(_ context.Context, call *interceptor.Invocation) error {
		if call.Message() == null {
			return errors.New("it is nil")
		}
		return nil
	}
}
