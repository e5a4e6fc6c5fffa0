package fxweave_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/tags"
)

type Placed struct{}

func reserveStock(context.Context, Reserve) error         { return nil }
func createItem(_ context.Context, c Create) (int, error) { return len(c.Name), nil }
func findItem(_ context.Context, q Find) (string, error)  { return fmt.Sprint("#", q.ID), nil }
func onPlaced(context.Context, Placed) error              { return nil }

func listItems(context.Context, List) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) { yield("item", nil) }
}

func newPlaceFunc(reserve handler.Command[Reserve]) tags.CommandFunc[Place] {
	return func(context.Context, Place) error { return reserve.Handle(context.Background(), Reserve{}) }
}

func newMailer(j *journal) tags.EventFunc[Placed] {
	return func(context.Context, Placed) error { j.add("mailed"); return nil }
}

func (j *journal) onPlaced(context.Context, Placed) error { j.add("noted"); return nil }

func sourcesByName(plan *contributor.Plan) map[string]string {
	sources := map[string]string{}
	for _, h := range plan.Handlers() {
		sources[h.Handler.Name] = h.Handler.Source.String()
	}
	return sources
}

func ExampleProvide_function() {
	fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Provide(tags.QueryFunc[Find, string](findItem)),
		fx.Invoke(func(find handler.Query[Find, string]) { fmt.Println(find.Handle(context.Background(), Find{ID: 7})) }))
	// Output: #7 <nil>
}

func TestEachKindOfFunctionIsWrapped(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		require.NoError(t, start(func(place handler.Command[Place], create handler.ResultCommand[Create, int], find handler.Query[Find, string], list handler.Stream[List, string]) {
			require.NoError(t, place.Handle(t.Context(), Place{}))
			id, createErr := create.Handle(t.Context(), Create{"four"})
			name, findErr := find.Handle(t.Context(), Find{7})
			for item, err := range list.Handle(t.Context(), List{}) {
				j.add("%v %v %v %v", id, name, item, errors.Join(createErr, findErr, err))
			}
		}, contribute(j.spy("spy", contributor.Nested())), provide(newPlaceFunc, tags.CommandFunc[Reserve](reserveStock),
			tags.ResultCommandFunc[Create, int](createItem), tags.QueryFunc[Find, string](findItem), tags.StreamFunc[List, string](listItems))))
		assert.Equal(t, []string{"spy:Place@0", "spy:Reserve@1", "spy:Create@0", "spy:Find@0", "spy:List@0", "4 #7 item <nil>"}, j.take())
	})
}

func TestFunctionsAreNamedWithoutNumbers(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		require.NoError(t, start(func(b *bus.Bus, plan *contributor.Plan) {
			require.NoError(t, bus.Publish(t.Context(), b, Placed{}))
			sources := sourcesByName(plan)
			for name, source := range map[string]string{
				"fxweave_test.onPlaced":               "fxweave_test.onPlaced",
				"fxweave_test.newMailer":              "fxweave_test.newMailer",
				"fxweave_test.journal.onPlaced":       "fxweave_test.journal.onPlaced",
				"fxweave_test.findItem":               "fxweave_test.TestFunctionsAre",
				"tags.EventFunc[fxweave_test.Placed]": "fxweave_test.TestFunctionsAre",
			} {
				assert.Regexp(t, "^"+source+`.* at .*(funcs|harness)_test.go:\d+$`, sources[name], name)
			}
		}, provide(j.provider, newMailer, tags.EventFunc[Placed](onPlaced), tags.EventFunc[Placed](j.onPlaced),
			func() tags.QueryFunc[Find, string] { return findItem },
			tags.EventFunc[Placed](func(context.Context, Placed) error { j.add("closure"); return nil }))))
		assert.ElementsMatch(t, []string{"mailed", "noted", "closure"}, j.take())
	})
}

type auditedFind struct {
	tags.QueryFunc[Find, string]
	auditTag
}

func TestStructEmbedsAFunctionBesideMarkers(t *testing.T) {
	for _, c := range []struct {
		name string
		arg  any
	}{
		{"fxweave_test.auditedFind", auditedFind{QueryFunc: findItem}},
		{"fxweave_test.auditedFind", func() *auditedFind { return &auditedFind{QueryFunc: findItem} }},
		{"fxweave_test.findItem", struct {
			tags.QueryFunc[Find, string]
			auditTag
		}{QueryFunc: findItem}},
	} {
		onBoth(t, func(t *testing.T, start starter) {
			var j journal
			require.NoError(t, start(func(find handler.Query[Find, string], plan *contributor.Plan) error {
				assert.Contains(t, sourcesByName(plan), c.name)
				_, err := find.Handle(t.Context(), Find{})
				return err
			}, provide(c.arg), contribute(j.spy("audit", contributor.OptIn[audited]()))))
			assert.Equal(t, []string{"audit:Find@0"}, j.take())
		})
	}
}

func TestPrivateFunctionStaysInItsModule(t *testing.T) {
	module := fx.Module("m", fxweave.Provide(tags.CommandFunc[Reserve](reserveStock), fx.Private), fxweave.Provide(newPlace))
	fxtest.New(t, fx.NopLogger, fxweave.Module, module, callPlace(t.Context()))
	require.ErrorContains(t, fx.New(fx.NopLogger, fxweave.Module, module, fx.Invoke(func(handler.Command[Reserve]) {})).Err(), "missing type")
}

// newChosen returns one function or another, as configuration might have it.
func newChosen(j *journal) tags.EventFunc[Placed] { return j.onPlaced }

func TestPointcutsKnowAFunctionByItsNameInThePlan(t *testing.T) {
	for text, want := range map[string][]string{
		"fxweave_test/*":                      {"journal.onPlaced", "newChosen", "newMailer", "onPlaced"},
		"handler:newChosen":                   {"newChosen"},
		"fxweave_test.newMailer || Unrelated": {"newMailer"},
		"handler:journal.onPlaced":            {"journal.onPlaced"},
		"!onPlaced":                           {"newChosen", "newMailer"},
	} {
		pointcut, err := contributor.ParsePointcut(text, nil)
		require.NoError(t, err)
		var j journal
		var got []string
		fxtest.New(t, fx.NopLogger, fxweave.Module, fxweave.Contribute(j.spy("spy", contributor.Where(pointcut))),
			fxweave.Provide(j.provider, newChosen, newMailer, tags.EventFunc[Placed](onPlaced), tags.EventFunc[Placed](j.onPlaced)),
			fx.Invoke(func(plan *contributor.Plan) {
				for _, h := range plan.Handlers() {
					if len(h.Outermost()) > 0 {
						got = append(got, strings.TrimPrefix(h.Handler.Name, "fxweave_test."))
					}
				}
			}))
		assert.Equal(t, want, got, text)
	}
}

func TestPackagePointcutRefusesAClosure(t *testing.T) {
	var j journal
	err := fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(newReserve, newMailer(&j)),
		fxweave.Contribute(j.spy("guard", contributor.Where(contributor.InPackage("fxweave_test"))))).Err()
	require.ErrorContains(t, err, "cannot tell its package: give Provide a named function or constructor")
}

func TestFunctionThatTakesAQuerierNeedsATransaction(t *testing.T) {
	newWriter := func(transaction.Querier) tags.CommandFunc[Reserve] { return reserveStock }
	err := fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(newWriter), fx.Provide(func() transaction.Querier { return nil })).Err()
	require.ErrorContains(t, err, "holds a transaction.Querier but has no transaction")
}

func TestFunctionsThatAreRefused(t *testing.T) {
	type twoKinds struct {
		tags.CommandFunc[Reserve]
		tags.Event[Reserve]
	}
	for want, args := range map[string][]any{
		`reserveStock at .*funcs_test.go:\d+ is a handler's function, not a constructor: convert it to tags.CommandFunc\[fxweave_test.Reserve\] or tags.EventFunc`: {reserveStock},

		`the function of tags.CommandFunc.* is nil`:      {tags.CommandFunc[Reserve](nil)},
		`the function of .*auditedFind.* is nil`:         {(*auditedFind)(nil)},
		`handler tags.CommandFunc.* is nil`:              {func() tags.CommandFunc[Reserve] { return nil }},
		`handler \*fxweave_test.auditedFind .* is nil`:   {construct[auditedFind]},
		`has 2 handlers.*newReserve.*reserveStock`:       {tags.CommandFunc[Reserve](reserveStock), newReserve},
		`more than one kind tag`:                         {twoKinds{CommandFunc: reserveStock}},
		`in an fx.Out struct, in a slice or with other`:  {func() []tags.EventFunc[Placed] { return nil }},
		`is offered only as a handler.Command.*ask for `: {tags.CommandFunc[Reserve](reserveStock), newWanting[tags.CommandFunc[Reserve]]},
	} {
		onBoth(t, func(t *testing.T, start starter) { assert.Regexp(t, want, start(nothing, provide(args...))) })
	}
}

func TestFunctionThatCanNeverRunGetsAWarning(t *testing.T) {
	newContext := func() context.Context { t.Error("the context was constructed"); return t.Context() }
	newMessage := func() Find { t.Error("the message was constructed"); return Find{} }
	for _, c := range []struct {
		args []any
		fix  string
	}{
		{[]any{findItem}, "tags.QueryFunc[fxweave_test.Find, string] or tags.ResultCommandFunc["},
		{[]any{findItem, newContext}, "findItem at "},
		{[]any{findItem, newMessage}, "funcs_test.go:"},
		{[]any{listItems}, "tags.StreamFunc[fxweave_test.List, string]"},
		{[]any{findItem, newContext, newMessage}, ""},
	} {
		onBoth(t, func(t *testing.T, start starter) {
			var log testlog.Log
			require.NoError(t, start(nothing, provide(c.args[0], log.Logger), provide(c.args[1:]...)))
			if c.fix == "" {
				assert.Empty(t, log.Lines())
			} else if assert.Len(t, log.Lines(), 1) {
				assert.Contains(t, log.String(), "level=WARN")
				assert.Contains(t, log.String(), c.fix)
			}
		})
	}
	require.NoError(t, fx.ValidateApp(fx.NopLogger, fxweave.Module, fxweave.Provide(findItem)))
}

func TestFunctionIsInThePackageThatDeclaresIt(t *testing.T) {
	var plan *contributor.Plan
	in := func(path string) contributor.Contributor {
		return contributor.New(path, interceptor.Hooks{}, contributor.Where(contributor.InPackage(path)), contributor.Optional())
	}
	fxtest.New(t, fx.NopLogger, fxweave.Module, fxweave.Provide(tags.CommandFunc[Reserve](reserveStock), newPlaceFunc),
		fxweave.Contribute(in("fxweave_test"), in("tags")), fx.Populate(&plan))
	require.Len(t, plan.Handlers(), 2)
	for _, h := range plan.Handlers() {
		assert.Equal(t, []string{"fxweave_test"}, h.Outermost())
	}
}
