package standard_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/config"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/nested"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

type (
	byValue   struct{ Err error }
	byPointer struct{ Err error }
	byContext struct{ Err error }
	byFunc    struct{ Err error }
	byTags    struct {
		Email string `validate:"email"`
	}
	miswritten struct{}

	sink[M any] struct{ tags.Command[M] }
)

func (m byValue) Validate() error                  { return m.Err }
func (m *byPointer) Validate() error               { return m.Err }
func (m byContext) Validate(context.Context) error { return m.Err }
func (miswritten) Validate() bool                  { return false }

var errHandled = errors.New("the handler ran")

func (sink[M]) Handle(context.Context, M) error { return errHandled }

func TestValidate(t *testing.T) {
	a := start(t, fx.Supply("dependency"),
		standard.Configure(validate.Structs(validator.New().StructCtx)),
		fxweave.Provide(zero[sink[byValue]], zero[sink[byPointer]], zero[sink[*byPointer]], zero[sink[byContext]], zero[sink[byFunc]], zero[sink[byTags]],
			func(string) validate.Func[byFunc] { return func(_ context.Context, m byFunc) error { return m.Err } }))
	for cause, want := range map[error]error{nil: errHandled, errBoom: validate.ErrInvalid} {
		for _, m := range []any{byValue{cause}, byPointer{cause}, &byPointer{cause}, byContext{cause}, byFunc{cause}} {
			for _, err := range []error{bus.Send(t.Context(), a.bus, m), nestedIn(t.Context(), a, m)} {
				require.ErrorIs(t, err, want, "%T", m)
				assert.Equal(t, cause != nil, errors.Is(err, errBoom) && !errors.Is(err, errHandled))
			}
		}
	}
	require.ErrorIs(t, bus.Send(t.Context(), a.bus, (*byPointer)(nil)), validate.ErrInvalid)
	require.ErrorIs(t, bus.Send(t.Context(), a.bus, byTags{"a@example.com"}), errHandled)
	require.ErrorAs(t, bus.Send(t.Context(), a.bus, byTags{"nonsense"}), new(validator.ValidationErrors))

	require.ErrorContains(t, refusal(fxweave.Provide(zero[sink[miswritten]])), "make it Validate() error")
}

type requiring []string

func (r requiring) Requirements() []string { return r }

type (
	guardedQuery struct {
		asker[plain]
		requiring
	}
	guardedCommand struct {
		sink[byValue]
		requiring
	}
	publicCommand struct {
		sink[int]
		tags.Public
	}
	undecided struct {
		guardedCommand
		tags.Public
	}
	mistyped struct{ sink[int] }
)

func (mistyped) Requirements() string { return "admin" }

func role(name string) authorize.Option {
	return authorize.Policy(name, func(ctx context.Context, _ any) (bool, error) {
		roles, _ := message.Header(ctx, "roles")
		if roles == "broken" {
			return true, errBoom
		}
		return strings.Contains(roles, name), nil
	})
}

func TestAuthorize(t *testing.T) {
	a := start(t, standard.Configure(role("staff"), role("admin")), fxweave.Provide(oneKey[plain],
		given(guardedQuery{requiring: requiring{"staff", "admin"}}), given(guardedCommand{requiring: requiring{"admin"}})))
	as := func(roles string) context.Context { return message.WithHeader(t.Context(), "roles", roles) }

	got, err := answer[plain](as("staff admin"), a, 7, nil)
	require.NoError(t, err)
	assert.Equal(t, 7, got)
	for _, roles := range []string{"", "staff", "admin", "broken"} {
		got, err := answer[plain](as(roles), a, 7, nil)
		require.ErrorIs(t, err, authorize.ErrDenied, "a cache hit for %q", roles)
		assert.Zero(t, got)
		assert.Equal(t, roles == "broken", errors.Is(err, errBoom))
	}
	require.ErrorIs(t, nestedIn(as("staff"), a, byValue{errBoom}), authorize.ErrDenied, "nested, and before validation")
	require.ErrorIs(t, nestedIn(as("admin"), a, byValue{}), errHandled)
}

func TestPolicySeesTheMessage(t *testing.T) {
	a := start(t, fxweave.Provide(given(guardedCommand{requiring: requiring{"owner"}})),
		standard.Configure(authorize.Policy("owner", func(_ context.Context, m byValue) (bool, error) { return m.Err == nil, nil })))
	require.ErrorIs(t, bus.Send(t.Context(), a.bus, byValue{}), errHandled)
	require.ErrorIs(t, bus.Send(t.Context(), a.bus, byValue{errBoom}), authorize.ErrDenied)
}

func TestAuthorizeRefusesToStart(t *testing.T) {
	admin := fxweave.Provide(given(guardedCommand{requiring: requiring{"admin"}}))
	for want, option := range map[string]fx.Option{
		`requirement "admin" has no policy`: admin,
		"Requirements are empty":            fxweave.Provide(zero[guardedCommand]),
		"both Requirements and tags.Public": fxweave.Provide(zero[undecided]),
		"have it return []string":           fxweave.Provide(zero[mistyped]),
		`two policies are named "admin"`:    standard.Configure(role("admin"), role("admin")),
		"is for message int, not":           fx.Options(admin, standard.Configure(authorize.Policy("admin", func(context.Context, int) (bool, error) { return true, nil }))),
	} {
		require.ErrorContains(t, refusal(option), want)
	}

	err := refusal(admin, fxweave.Provide(zero[publicCommand]), standard.Configure(role("admin"), authorize.Strict()))
	require.ErrorContains(t, err, "refuses standard_test.doer[")
	assert.Equal(t, 1, strings.Count(err.Error(), "strict mode"))
}

type (
	settings struct {
		Version int
		On      bool
	}
	loud      struct{ doer[loud] }
	quiet     struct{ doer[quiet] }
	quietData struct{ asker[quiet] }
)

func (loud) FeatureSwitch() string      { return "loud" }
func (quiet) FeatureSwitch() string     { return "quiet" }
func (quietData) FeatureSwitch() string { return "quiet" }

func newSettings() *config.Value[settings] {
	on := func(s settings) bool { return s.On }
	return config.New(settings{On: true}, config.Switch("loud", on), config.SilentSwitch("quiet", on))
}

func TestATreeSeesOneConfiguration(t *testing.T) {
	var value *config.Value[settings]
	a := start(t, fxweave.Provide(newSettings, zero[loud], zero[quiet]), fx.Populate(&value))
	var wg sync.WaitGroup
	for worker := range 4 {
		wg.Go(func() {
			assert.NoError(t, send[plain](t.Context(), a, func(ctx context.Context) error {
				before := value.Get(ctx)
				value.Store(settings{Version: worker + 1, On: true})
				return send[loud](ctx, a, func(ctx context.Context) error { assert.Equal(t, before, value.Get(ctx)); return nil })
			}))
		})
	}
	wg.Wait()

	require.ErrorIs(t, send[plain](t.Context(), a, func(ctx context.Context) error {
		value.Store(settings{Version: 9})
		assert.Equal(t, 9, value.Get(nested.Detach(ctx)).Version)
		return send[loud](ctx, a, returning(errHandled))
	}), errHandled, "a switch does not flip within a tree")

	require.ErrorIs(t, send[loud](t.Context(), a, explode), config.ErrSwitchedOff)
	require.ErrorIs(t, nestedIn(t.Context(), a, do[loud](explode)), config.ErrSwitchedOff)
	require.NoError(t, send[quiet](t.Context(), a, explode))
}

func TestSwitchRefusesToStart(t *testing.T) {
	require.ErrorContains(t, refusal(fxweave.Provide(newSettings, zero[quietData])), "without a result")
	require.ErrorContains(t, refusal(fxweave.Provide(zero[loud]), fxweave.Contribute(config.New(0))), "FeatureSwitch method, which no contributor serves")
}

func TestListenersShareASnapshotTakenOnTheBus(t *testing.T) {
	value := newSettings()
	a := start(t, fxweave.Contribute(value, contributor.OnBus(value)), fxweave.Provide(zero[faultyListener], zero[faultyListener]))
	var versions []int
	require.NoError(t, bus.Publish(t.Context(), a.bus, happened(func(ctx context.Context) error {
		versions = append(versions, value.Get(ctx).Version)
		value.Store(settings{Version: 1})
		return nil
	})))
	assert.Equal(t, []int{0, 0}, versions)
}
