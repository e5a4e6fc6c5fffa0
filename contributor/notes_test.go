package contributor_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type AdminOnly struct{}

func (AdminOnly) MustBeServed() string { return "provide NewAdminGuard" }

func NewAdminGuard() contributor.Contributor {
	// Nested, or any handler that calls a guarded one would take its caller past the guard.
	return contributor.New("admin", interceptor.Before(onlyAdmins),
		contributor.OptIn[AdminOnly](), contributor.Nested(), contributor.MayRefuse())
}

func onlyAdmins(ctx context.Context, _ *interceptor.Invocation, _ any) (context.Context, error) {
	if message.Principal(ctx) != "admin" {
		return ctx, errors.New("for admins only")
	}
	return ctx, nil
}

type (
	Purge        struct{}
	PurgeHandler struct {
		tags.Command[Purge]
		AdminOnly
	}
	Tidy        struct{}
	TidyHandler struct {
		tags.Command[Tidy]
		purge handler.Command[Purge]
	}
)

func (PurgeHandler) Handle(context.Context, Purge) error       { return nil }
func (h TidyHandler) Handle(ctx context.Context, _ Tidy) error { return h.purge.Handle(ctx, Purge{}) }

func tidying() fx.Option {
	return fx.Options(fx.NopLogger, fxweave.Module, fxweave.Provide(func() PurgeHandler { return PurgeHandler{} },
		func(purge handler.Command[Purge]) TidyHandler { return TidyHandler{purge: purge} }))
}

func ExampleNested() {
	fx.New(tidying(), fxweave.Provide(NewAdminGuard), fx.Invoke(func(tidy handler.Command[Tidy]) {
		fmt.Println(tidy.Handle(context.Background(), Tidy{}))
	}))
	// Output: for admins only
}

func planOf(t *testing.T, opts ...fx.Option) (plan *contributor.Plan) {
	t.Helper()
	require.NoError(t, fx.New(append(opts, fx.Populate(&plan))...).Err())
	return plan
}

func TestPlanPointsOutAGuardThatNestedCallsGetPast(t *testing.T) {
	assert.NotContains(t, planOf(t, tidying(), fxweave.Provide(NewAdminGuard)).String(), "note:")

	plan := planOf(t, tidying(), fxweave.Contribute(contributor.New("admin", interceptor.Before(onlyAdmins), contributor.OptIn[AdminOnly]()),
		contributor.New("quota", printing(""), contributor.MayRefuse()), contributor.New("harmless", printing(""))))
	const rest = " may refuse a call, and does not apply to the nested calls from contributor_test.TidyHandler"
	assert.Equal(t, []string{"admin" + rest, "quota" + rest}, plan.Handlers()[0].Notes)
	assert.Empty(t, plan.Handlers()[1].Notes, "nothing nests it")
	assert.Contains(t, plan.String(), "  note:      admin"+rest)
	text, err := plan.MarshalJSON()
	require.NoError(t, err)
	assert.Contains(t, string(text), `"notes":["admin may refuse`)
}

type (
	choosyListener struct {
		tags.Event[Purge]
		AdminOnly
	}
	otherListener struct{ tags.Event[Purge] }
)

func (choosyListener) Handle(context.Context, Purge) error { return nil }
func (otherListener) Handle(context.Context, Purge) error  { return nil }

func TestPlanShowsThatOneListenersPresendDecidesForAll(t *testing.T) {
	plan := planOf(t, fx.NopLogger, fxweave.Module,
		fxweave.Provide(func() choosyListener { return choosyListener{} }, func() otherListener { return otherListener{} }),
		fxweave.Contribute(contributor.New("filter", interceptor.Presend(onlyAdmins), contributor.OptIn[AdminOnly]()),
			contributor.New("for both", interceptor.Presend(onlyAdmins))))
	want := []string{"filter, a presend of contributor_test.choosyListener, can drop, change or refuse the event for all its listeners"}
	assert.Equal(t, want, plan.Dispatches()[0].Notes)
	assert.Equal(t, want, plan.Handlers()[1].Notes)
}
