package standard_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/facade"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

type (
	Staff      struct{}
	MFA        struct{}
	Roles      []string
	ByPointer  struct{ Name string }
	Deep       struct{ MFA }
	hiddenRole struct{ name string }

	// marked is a handler of do[marked] that has the markers of what embeds it.
	marked = doer[Staff]
)

func (Staff) Requirements() []string        { return []string{"staff"} }
func (MFA) Requirements() []string          { return []string{"mfa"} }
func (r Roles) Requirements() []string      { return r }
func (p *ByPointer) Requirements() []string { return []string{p.Name} }
func (h hiddenRole) Requirements() []string { return []string{h.name} }

// asked starts an application whose policies allow all, makes one call, and returns what they were asked.
func asked(t *testing.T, call func(*app) error, opts ...fx.Option) (names []string) {
	t.Helper()
	for _, name := range []string{"staff", "mfa"} {
		opts = append(opts, standard.Configure(authorize.Policy(name, func(context.Context, any) (bool, error) {
			names = append(names, name)
			return true, nil
		})))
	}
	require.NoError(t, call(start(t, opts...)))
	slices.Sort(names)
	return names
}

type (
	twoAtOneDepth struct {
		marked
		Staff
		MFA
	}
	oneDeeper struct {
		marked
		Staff
		Deep
	}
	generic[T any] struct {
		marked
		Staff
		Deep
		tags.Retry
	}
	otherKinds struct {
		marked
		Roles
		ByPointer
	}
	throughInterface struct {
		marked
		Staff
		tags.RequirementsMarker
	}
	unexportedButPromoted struct {
		marked
		hiddenRole
		Deep
	}
)

func TestRequirementsOfEmbeddedTypesAddUp(t *testing.T) {
	for name, constructor := range map[string]any{
		"at one depth":          zero[twoAtOneDepth],
		"one is deeper":         given(&oneDeeper{}),
		"on a generic handler":  zero[generic[int]],
		"a slice and a pointer": given(otherKinds{Roles: Roles{"staff"}, ByPointer: ByPointer{"mfa"}}),
		"an interface":          given(throughInterface{RequirementsMarker: MFA{}}),
		"all in an interface": given(struct {
			marked
			tags.RequirementsMarker
		}{RequirementsMarker: implementation{}}),
		"unexported and promoted": given(unexportedButPromoted{hiddenRole: hiddenRole{"staff"}}),
	} {
		got := asked(t, func(a *app) error { return send[Staff](t.Context(), a, returning(nil)) }, fxweave.Provide(constructor))
		assert.Equal(t, []string{"mfa", "staff"}, got, name)
	}
}

type (
	service interface {
		Handle(context.Context, work) error
	}
	implementation struct {
		Staff
		Deep
	}
	wovenService struct {
		*facade.Weaver
		handle func(context.Context, work) error
	}
)

func (implementation) Handle(ctx context.Context, w work) error { return w(ctx) }
func (s wovenService) Handle(ctx context.Context, w work) error { return s.handle(ctx, w) }

func weave(methodTags ...any) fx.Option {
	return fxweave.Decorate(container.Facade(func(w *facade.Weaver, target service) service {
		return wovenService{w, facade.Action(w, facade.Method{Name: "Handle", Kind: handler.KindCommand, Tags: methodTags},
			func(ctx context.Context, w work) error { return target.Handle(ctx, w) })}
	}))
}

func TestRequirementsAddUpOnDecoratedValuesAndFacades(t *testing.T) {
	for _, decoration := range []fx.Option{fxweave.Decorate(container.Command[service]()), weave(), weave(Staff{})} {
		got := asked(t, func(a *app) error { return bus.Send(t.Context(), a.bus, returning(nil)) },
			fx.Provide(given[service](implementation{})), decoration)
		assert.Equal(t, []string{"mfa", "staff"}, got)
	}
}

type overriding[T any] struct {
	marked
	MFA
}

type plainOverriding struct {
	marked
	MFA
}

func (overriding[T]) Requirements() []string    { return []string{"staff"} }
func (*plainOverriding) Requirements() []string { return []string{"staff"} }

type (
	Abstract struct{}
	concrete struct {
		marked
		Abstract
	}
)

func (Abstract) Requirements() []string { panic("override this") }
func (concrete) Requirements() []string { return []string{"mfa", "staff"} }

func TestOverriddenRequirementsMayPanic(t *testing.T) {
	got := asked(t, func(a *app) error { return send[Staff](t.Context(), a, returning(nil)) }, fxweave.Provide(zero[concrete]))
	assert.Equal(t, []string{"mfa", "staff"}, got)
}

func TestOwnRequirementsOverrideWithAWarning(t *testing.T) {
	staff := authorize.Policy("staff", func(context.Context, any) (bool, error) { return true, nil })
	for _, constructor := range []any{zero[overriding[int]], given(&plainOverriding{})} {
		a := start(t, fxweave.Provide(constructor), standard.Configure(staff))
		require.NoError(t, send[Staff](t.Context(), a, returning(nil)))
		assert.Regexp(t, `level=WARN .*drops a requirement.*mfa`, a.log.String())
		require.ErrorContains(t, refusal(fxweave.Provide(constructor), standard.Configure(staff, authorize.Strict())), `["mfa"] is not required`)
	}
}

type (
	Quick    struct{}
	Slow     struct{}
	AlsoSlow struct{ Slow }
	TooSlow  struct{ Slow }
	Logged   struct{}
	Timed    struct{}
	Level    struct{ N int }
	Low      struct{ Level }
	High     struct{ Level }
	First    struct{}
	Second   struct{}
	Third    struct{}

	twoMethods interface {
		One() int
		Two() int
	}
)

func (Quick) TimeoutPolicy() resilience.Timeout        { return resilience.Timeout{Limit: 1e9} }
func (Slow) TimeoutPolicy() resilience.Timeout         { return resilience.Timeout{Limit: 9e9} }
func (Logged) Interceptors() []interceptor.Interceptor { return nil }
func (Timed) Interceptors() []interceptor.Interceptor  { return nil }
func (First) One() int                                 { return 1 }
func (Second) One() int                                { return 2 }
func (First) role() string                             { return "user" }
func (Second) role() string                            { return "admin" }
func (Third) Two() int                                 { return 3 }

func optIn[M any]() fx.Option {
	return fxweave.Contribute(contributor.New("own", interceptor.Hooks{}, contributor.OptIn[M]()))
}

func TestAmbiguousOrUnreadableMarkerStopsStartUp(t *testing.T) {
	for want, option := range map[string]fx.Option{
		"which have the method TimeoutPolicy": fxweave.Provide(zero[struct {
			marked
			Quick
			Slow
		}]),
		"which have the method Interceptors": fxweave.Provide(zero[struct {
			marked
			Logged
			Timed
		}]),
		"standard_test.hiddenRole, whose marker": fxweave.Provide(zero[struct {
			marked
			Staff
			hiddenRole
		}]),
		"standard_test.Roles, which is nil": fxweave.Provide(zero[struct {
			marked
			*Roles
		}]),
		"standard_test.Level twice": fx.Options(optIn[Level](), fxweave.Provide(given(struct {
			marked
			Low
			High
		}{High: High{Level{9}}}))),
		"which have the method One": fx.Options(optIn[twoMethods](), fxweave.Provide(zero[struct {
			marked
			First
			Second
			Third
		}])),
		"which have the method role": fx.Options(optIn[interface{ role() string }](), fxweave.Provide(zero[struct {
			marked
			First
			Second
		}])),
		"both give the marker": fx.Options(fx.Provide(given[service](struct{ service }{})), weave(Quick{}, Slow{})),
	} {
		assert.ErrorContains(t, refusal(option), want)
	}
}

type settled struct {
	marked
	Quick
	Slow
}

func (s settled) TimeoutPolicy() resilience.Timeout { return s.Slow.TimeoutPolicy() }

type (
	Base   struct{ Limit func() time.Duration }
	Left   struct{ *Base }
	Right  struct{ *Base }
	Client struct{}
)

func (b Base) TimeoutPolicy() resilience.Timeout { return resilience.Timeout{Limit: b.Limit()} }
func (Client) QueueName(int) string              { return "" }

func TestMarkerThatIsNotReallyAmbiguous(t *testing.T) {
	base := &Base{given(time.Second)}
	for name, constructor := range map[string]any{
		"the handler settles it": zero[settled],
		"the same one twice": zero[struct {
			marked
			AlsoSlow
			TooSlow
		}],
		"one pointer twice": given(struct {
			marked
			Left
			Right
		}{Left: Left{base}, Right: Right{base}}),
		"a hidden method only has a marker's name": zero[struct {
			marked
			Quick
			Client
			QueueName string
		}],
		"one is shallower": zero[struct {
			marked
			Quick
			AlsoSlow
		}],
	} {
		var plan *contributor.Plan
		start(t, fxweave.Provide(constructor), fx.Populate(&plan))
		assert.Equal(t, 1, strings.Count(plan.String(), "> timeout >"), name)
	}
}

type (
	Audited struct{}
	Region  string

	auditedHandler[T any] struct {
		marked
		Audited
	}
	regionalHandler struct{ marked }
)

func (Audited) MustBeServed() string   { return "provide audit.New" }
func (Region) MustBeServed() string    { return "provide regions.New" }
func (regionalHandler) Region() Region { return "north" }

func TestOwnMarkerThatMustBeServed(t *testing.T) {
	audited, regional := fxweave.Provide(zero[auditedHandler[int]]), fxweave.Provide(zero[regionalHandler])
	require.ErrorContains(t, refusal(audited), "has standard_test.Audited, which no contributor serves: provide audit.New")
	require.ErrorContains(t, refusal(audited, fxweave.Contribute(contributor.New("other", interceptor.Hooks{}, contributor.OptOut[Audited]()))), "audit.New")
	require.NoError(t, refusal(audited, optIn[Audited]()))

	require.ErrorContains(t, refusal(regional), "has a Region method, which no contributor serves: provide regions.New")
	require.NoError(t, refusal(regional, optIn[interface{ Region() Region }]()))

	require.ErrorContains(t, refusal(fx.Provide(given[service](struct{ service }{})), weave(Audited{})), "audit.New")
}

type Confidential struct{ tags.LogPayload }

func (Confidential) MustBeServed() string { return "provide secrets.New" }

func TestServingAnEmbeddedMarkerDoesNotServeTheOuterOne(t *testing.T) {
	confidential := fxweave.Provide(zero[struct {
		marked
		Confidential
	}])
	require.ErrorContains(t, refusal(confidential), "provide secrets.New")
	require.NoError(t, refusal(confidential, optIn[Confidential]()))
}
