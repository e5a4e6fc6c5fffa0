package fxweave_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/tags"
)

func named(name string, value any) fx.Option {
	return fx.Supply(fx.Annotated{Name: name, Target: value})
}

func callPlace(ctx context.Context) fx.Option {
	return fx.Invoke(func(place handler.Command[Place]) error { return place.Handle(ctx, Place{dropped}) })
}

func TestAnnotatedPlainConstructorPassesAsItIs(t *testing.T) {
	var got struct {
		fx.In
		Text  fmt.Stringer `name:"text"`
		Ports []int        `group:"ports"`
	}
	var j journal
	newText := func(s string) *strings.Builder { b := new(strings.Builder); b.WriteString(s); return b }
	fxtest.New(t, fx.NopLogger, fxweave.Module, named("region", "eu"), fx.Populate(&got), fxweave.Provide(
		fx.Annotate(newText, fx.ParamTags(`name:"region"`), fx.As(new(fmt.Stringer)), fx.ResultTags(`name:"text"`)),
		fx.Annotate(func() int { return 80 }, fx.ResultTags(`group:"ports"`), fx.OnStart(func() { j.add("started") })),
	)).RequireStart().RequireStop()
	assert.Equal(t, []any{"eu", []int{80}, []string{"started"}}, []any{got.Text.String(), got.Ports, j.take()})
}

func TestAnnotatedHandlerTakesTagsAndHooks(t *testing.T) {
	for _, private := range [][]any{nil, {fx.Private}} {
		var j journal
		tagged := func(region string, find handler.Query[Find, string], r handler.Command[Reserve], ports ...int) (*placeHandler, error) {
			j.add("%s %v %v", region, find, ports)
			return newPlace(r), nil
		}
		simple := func(r reserver) *placeHandler { return newPlace(r) }
		start := fx.OnStart(func(_ context.Context, h *placeHandler) { j.add("start %T", h) })
		stop := fx.OnStop(func(*placeHandler) error { j.add("stop"); return nil })
		calls := []string{"spy:Place@0", "spy:Reserve@1"}
		for _, c := range []struct {
			constructor any
			want        []string
		}{
			{fx.Annotate(simple, fx.From(new(handler.Command[Reserve])), start, stop), append(calls, "start *fxweave_test.placeHandler", "stop")},
			{fx.Annotate(newPlace), calls},
			{fx.Annotate(tagged, fx.ParamTags(`name:"region"`, `optional:"true"`, ``, `group:"ports"`)), append([]string{"eu <nil> [80]"}, calls...)},
		} {
			fxtest.New(t, fx.NopLogger, fxweave.Module, fxweave.Contribute(j.spy("spy", contributor.Nested())),
				named("region", "eu"), fx.Supply(fx.Annotated{Group: "ports", Target: 80}),
				fx.Module("orders", fxweave.Provide(append([]any{newReserve, c.constructor}, private...)...), callPlace(t.Context())),
			).RequireStart().RequireStop()
			assert.Equal(t, c.want, j.take())
		}
	}
}

func TestAnnotatedAndPrivateStaysInItsModule(t *testing.T) {
	private := fxweave.Provide(fx.Private, noteA, noteB,
		fx.Annotate(newReserve, fx.OnStart(nothing)),
		fx.Annotate(construct[notes], fx.OnStart(nothing)),
		fx.Annotate(construct[strings.Builder], fx.As(new(fmt.Stringer))))
	for _, use := range []any{func(handler.Command[Reserve]) {}, func(*notes) {}, func(fmt.Stringer) {}} {
		require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Module("m", private, fx.Invoke(use))).Err())
		require.ErrorContains(t, fx.New(fx.NopLogger, fxweave.Module, fx.Module("m", private), fx.Invoke(use)).Err(), "missing type")
	}
}

func TestAnnotatedContributorCompanionAndListener(t *testing.T) {
	var j journal
	var plan *contributor.Plan
	fxtest.New(t, fx.NopLogger, fxweave.Module, named("text", "hello"), fx.Populate(&plan, new(*notes)), fxweave.Provide(
		newPlace, newReserve, noteA,
		fx.Annotate(construct[notes], fx.OnStart(func(*notes) { j.add("notes") })),
		fx.Annotate(func(s string) note[Reserve] { j.add("%s", s); return note[Reserve]{s} }, fx.ParamTags(`name:"text"`)),
		fx.Annotate(func(s string) contributor.Contributor { return j.spy(s) }, fx.ParamTags(`name:"text"`)),
		fx.Annotate(func() indecisive { return indecisive{contributor.Decision{Interceptor: j.interceptor("as")}} }, fx.As(new(contributor.Contributor))),
		fx.Annotate(func(string) tags.EventFunc[Placed] { return onPlaced }, fx.ParamTags(`name:"text"`)),
	), callPlace(t.Context())).RequireStart().RequireStop()
	assert.ElementsMatch(t, []string{"hello", "hello:Place@0", "as:Place@0", "notes"}, j.take())
	assert.Contains(t, plan.String(), "fxweave_test.onPlaced")
}

func TestAnnotatedHandlerIsNamedByItsConstructor(t *testing.T) {
	annotated := fx.Annotate(newPlace, fx.OnStart(nothing))
	var plan *contributor.Plan
	fxtest.New(t, fx.NopLogger, fxweave.Module, fxweave.Provide(annotated, newReserve), fx.Populate(&plan))
	assert.Regexp(t, `^fxweave_test.newPlace at .*harness_test.go:\d+$`, plan.Handlers()[0].Handler.Source)
	assert.Len(t, plan.Handlers()[0].Handler.Nests, 1)

	failure := errors.New("no licence")
	fails := fx.Annotate(func(string) (*findHandler, error) { return nil, failure }, fx.ParamTags(`name:"key"`))
	err := fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(fails)).Err()
	requireMentions(t, err, `missing dependencies for function "github.com/fxweave/fxweave_test".TestAnnotatedHandlerIsNamed`, "annotate_test.go:", `string[name="key"]`)
	require.ErrorIs(t, fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(fails), named("key", "")).Err(), failure)
}

func TestAnnotationsThatAreRefused(t *testing.T) {
	type labelled interface{ Name() string }
	for want, annotated := range map[string]any{
		`newPlace at .*harness_test.go:\d+\) is a handler, which fx.As would hide.*ask for handler.Command`: fx.Annotate(newPlace, fx.As(new(placer))),
		`newReserve .* is a handler, which fx.As would hide`:                                                fx.Annotate(newReserve, fx.As(new(handler.Command[Reserve]))),
		`newFind .* is a handler, which fx.ResultTags would hide`:                                           fx.Annotate(newFind, fx.ResultTags(`name:"x"`)),
		`newCreate .* which fx.As or fx.ResultTags would hide`:                                              fx.Annotate(newCreate, fx.As(new(creator)), fx.As(new(any))),
		`rowListener .* which fx.ResultTags would hide.*the bus finds every listener`:                       fx.Annotate(construct[rowListener], fx.ResultTags(`group:"x"`)),
		`is a contributor, which fx.As would hide`:                                                          fx.Annotate(construct[notes], fx.As(new(labelled))),
		`is a companion, which fx.As would hide`:                                                            fx.Annotate(noteA, fx.As(new(anyNote))),
		`newUntagged .* no kind tag`:                                                                        fx.Annotate(newUntagged, fx.As(new(reserver))),
		`comes in an fx.Out struct, in a slice or with other results`:                                       fx.Annotate(func() (int, *findHandler) { return 0, nil }, fx.As(new(any), new(any))),
		`takes the plan`: fx.Annotate(func(*contributor.Plan) *findHandler { return nil }, fx.ParamTags(``)),
		`\*fxweave_test.reserveHandler: give the constructor`:   fx.Annotate(func(reserver) *findHandler { return nil }, fx.From(new(*reserveHandler))),
		`is a handler, not a constructor`:                       fx.Annotate(tags.EventFunc[Placed](onPlaced)),
		`annotate_test.go:\d+ is not valid: tag key is invalid`: fx.Annotate(newPlace, fx.ParamTags(`label:"x"`)),
		`is not valid: .*newPlace.* does not implement`:         fx.Annotate(newPlace, fx.As(new(fmt.Stringer))),
		`is not valid: .*must provide constructor function`:     fx.Annotate(7),
		`is not valid: its constructor is nil`:                  fx.Annotate(nil),
	} {
		assert.Regexp(t, want, fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(annotated)).Err())
	}
}

// Run with -race.
func TestAnnotatedOptionServesManyApplicationsAtOnce(t *testing.T) {
	var j journal
	shared := fxweave.Provide(fx.Annotate(newReserve, fx.OnStart(func(*reserveHandler) { j.add("start") })))
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			app := fx.New(fx.NopLogger, fxweave.Module, shared)
			assert.NoError(t, errors.Join(app.Start(t.Context()), app.Stop(t.Context())))
		})
	}
	wg.Wait()
	assert.Len(t, j.take(), 4)
}
