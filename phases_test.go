package fxweave_test

import (
	"context"
	"fmt"
	"iter"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

func (j *journal) advice(phase interceptor.Phase, name string) interceptor.Advice {
	before := func(ctx context.Context, _ *interceptor.Invocation, _ any) (context.Context, error) {
		j.add("%s", name)
		return ctx, nil
	}
	switch phase {
	case interceptor.PhasePresend:
		return interceptor.Presend(before)
	case interceptor.PhaseBefore:
		return interceptor.Before(before)
	case interceptor.PhaseAfter:
		return interceptor.After(func(context.Context, *interceptor.Invocation, any) error { j.add("%s", name); return nil })
	default:
		return interceptor.Around(func(ctx context.Context, call *interceptor.Invocation, _ any, next interceptor.Next) error {
			j.add("%s(", name)
			defer j.add(")%s", name)
			return next(ctx, call)
		})
	}
}

type listing struct {
	reserveHandler
	own []interceptor.Interceptor
}

func (l *listing) Interceptors() []interceptor.Interceptor { return l.own }

func listingOf(own ...interceptor.Interceptor) func() *listing {
	return func() *listing { return &listing{own: own} }
}

func callReserve(t *testing.T) any {
	return func(reserve handler.Command[Reserve]) error { return reserve.Handle(t.Context(), Reserve{}) }
}

func TestEffectsRunByPhaseThenPrecedence(t *testing.T) {
	var j journal
	at := func(precedence int, phase interceptor.Phase, name string) contributor.Contributor {
		return contributor.New(name, j.advice(phase, name), contributor.Precedence(precedence))
	}
	const presend, before, around, after = interceptor.PhasePresend, interceptor.PhaseBefore, interceptor.PhaseAround, interceptor.PhaseAfter
	require.NoError(t, startFx(callReserve(t), provide(listingOf(j.advice(around, "ownZ"), j.advice(before, "ownA"))), contribute(
		at(-1000, after, "after1"), at(5, after, "after2"), at(5, after, "after3"),
		at(-9, around, "around1"), at(1000, around, "around2"),
		at(7, before, "before1"), at(900, before, "before2"), at(1000, presend, "presend"),
		at(-1001, around, "observer"), at(1001, before, "inner"))))
	assert.Equal(t, []string{
		"observer(", "presend", "before1", "before2", "around1(", "around2(", "ownZ(", "ownA", "inner",
		")ownZ", ")around2", ")around1", "after1", "after2", "after3", ")observer",
	}, j.take())
}

func (Find) String() string { return "find" }

func typed[M any](j *journal) interceptor.Advice {
	return interceptor.After(func(_ context.Context, _ *interceptor.Invocation, m M) error { j.add("%T", m); return nil })
}

func TestTypedInterceptorsSelectHandlers(t *testing.T) {
	var j journal
	require.NoError(t, startFx(func(plan *contributor.Plan, find handler.Query[Find, string]) {
		_, err := find.Handle(t.Context(), Find{})
		require.NoError(t, err)
		var chains [][]string
		for _, h := range plan.Handlers() {
			chains = append(chains, h.Outermost())
		}
		assert.Equal(t, [][]string{{"result"}, {"interface"}, {"exact"}}, chains)
		assert.Contains(t, plan.String(), "outermost: exact[after]")
		assert.Contains(t, plan.String(), "exact (is for message fxweave_test.Reserve)")
	}, provide(newReserve, newFind, newCreate), contribute(
		contributor.New("exact", typed[Reserve](&j)),
		contributor.New("interface", typed[fmt.Stringer](&j)),
		contributor.New("absent", typed[Place](&j), contributor.Optional()),
		contributor.New("result", interceptor.AfterResult(func(_ context.Context, _ *interceptor.Invocation, _ any, n int) (int, error) { return n, nil })))))
	assert.Equal(t, []string{"fxweave_test.Find"}, j.take())
}

func TestStartupRefusesInterceptorsThatCannotRun(t *testing.T) {
	var j journal
	err := startFx(nothing, provide(listingOf(nil, typed[Place](&j))), contribute(
		contributor.New("pointer", typed[*Reserve](&j)),
		contributor.PerHandler("built", func(*contributor.Candidate) (interceptor.Interceptor, error) { return typed[Find](&j), nil }),
		j.spy("nowhere", contributor.Origins())))
	requireMentions(t, err, "5 wiring mistakes", "nil interceptor at index 0", "index 1: the interceptor is for message fxweave_test.Place",
		"is for message *fxweave_test.Reserve, and applies to no handler", "is for message fxweave_test.Find, and would never run", "at least one origin")
}

func TestOriginsAndHeadersFlowToNestedCalls(t *testing.T) {
	var j journal
	headers := interceptor.Before(func(ctx context.Context, call *interceptor.Invocation, _ any) (context.Context, error) {
		j.add("%v", message.Headers(ctx))
		return message.WithHeader(ctx, "by", call.Handler().Message.Name()), nil
	})
	require.NoError(t, startFx(func(plan *contributor.Plan, place handler.Command[Place]) {
		assert.Contains(t, plan.String(), "headers[before, http, worker]")
		require.NoError(t, place.Handle(t.Context(), Place{}))
		assert.Empty(t, j.take())
		require.NoError(t, place.Handle(message.WithOrigin(t.Context(), message.HTTP), Place{}))
		assert.Equal(t, []string{"map[]", "map[by:Place]"}, j.take())
	}, provide(newPlace, newReserve), contribute(
		contributor.New("headers", headers, contributor.Nested(), contributor.Origins(message.Worker, message.HTTP)))))
}

type (
	List        struct{}
	listHandler struct{ tags.Stream[List, int] }
)

func (listHandler) Handle(context.Context, List) iter.Seq2[int, error] {
	return func(yield func(int, error) bool) { yield(1, nil) }
}

func TestStreamIsNestedByResolution(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		newDrain := func(list handler.Stream[List, int]) *placeHandler {
			return newPlace(commandFunc[Reserve](func(ctx context.Context, _ Reserve) error {
				for item, err := range list.Handle(ctx, List{}) {
					j.add("%v %v", item, err)
				}
				return nil
			}))
		}
		require.NoError(t, start(func(place handler.Command[Place]) error { return place.Handle(t.Context(), Place{dropped}) },
			provide(newDrain, construct[listHandler]), contribute(j.spy("spy", contributor.Nested()))))
		assert.Equal(t, []string{"spy:Place@0", "spy:List@1", "1 <nil>"}, j.take())
	})
}
