package fxweave_test

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"
)

// These tests use bare dig. Each pins a behaviour that package container relies on, and is named
// where it does. They are in this package because it is also tested with the newest dig.

type (
	first  struct{}
	second struct{}
	absent struct{}

	optionalIn[T any] struct {
		dig.In
		Value T `optional:"true"`
	}
	numbersIn struct {
		dig.In
		All []int `group:"numbers"`
	}
)

func digWith(t *testing.T, constructors ...any) *dig.Container {
	t.Helper()
	c := dig.New()
	for _, constructor := range constructors {
		require.NoError(t, c.Provide(constructor))
	}
	return c
}

func TestDigResolvesFieldsInOrder(t *testing.T) {
	type in struct {
		dig.In
		Group  []int `group:"numbers"`
		Second second
		First  first
	}
	var j journal
	c := digWith(t, func() first { j.add("first"); return first{} }, func() second { j.add("second"); return second{} })
	require.NoError(t, c.Provide(func() int { j.add("group"); return 0 }, dig.Group("numbers")))
	require.NoError(t, c.Invoke(func(in) {}))
	assert.Equal(t, []string{"group", "second", "first"}, j.take())
}

func TestDigLeavesAnOptionalFieldZero(t *testing.T) {
	c := digWith(t, func(numbersIn) *first { return &first{} }, func(absent) second { return second{} })
	require.NoError(t, c.Provide(func(second) int { return 1 }, dig.Group("numbers")))
	require.NoError(t, c.Invoke(func(in optionalIn[*first]) { assert.Nil(t, in.Value) }))
}

func TestDigChecksAllParametersBeforeConstructingOne(t *testing.T) {
	var j journal
	c := digWith(t,
		func() first { j.add("first"); return first{} },
		func(absent) second { return second{} },
		func() bool { j.add("last"); return true },
		func(first, second, absent) int { return 1 },
		func(first, second, bool) string { return "" })
	require.NoError(t, c.Invoke(func(optionalIn[int]) {}))
	assert.Empty(t, j.take())
	require.NoError(t, c.Invoke(func(optionalIn[string]) {}))
	assert.Equal(t, []string{"first"}, j.take())
}

func TestDigCallsAGroupsProvidersInOrder(t *testing.T) {
	var called, want []int
	c := dig.New()
	for n := range 20 {
		want = append(want, n)
		require.NoError(t, c.Provide(func() int { called = append(called, n); return n }, dig.Group("numbers")))
	}
	require.NoError(t, c.Invoke(func(numbersIn) {}))
	assert.Equal(t, want, called)
}

func TestDigRejectsASecondProviderInOneScopeOnly(t *testing.T) {
	c := digWith(t, construct[first])
	scope := c.Scope("child")
	require.NoError(t, scope.Provide(construct[first]))
	require.ErrorContains(t, scope.Provide(construct[first]), "already provided")
}

func TestDigInvokesFromAConstructor(t *testing.T) {
	c := digWith(t, construct[first])
	require.NoError(t, c.Provide(func() (second, error) { return second{}, c.Invoke(func(*first) {}) }))
	require.NoError(t, c.Invoke(func(second) {}))
}

func TestDigReportsAProviderAtItsLocation(t *testing.T) {
	c := dig.New()
	require.NoError(t, c.Provide(func(absent) int { return 0 }, dig.LocationForPC(reflect.ValueOf(newPlace).Pointer())))
	requireMentions(t, c.Invoke(func(int) {}), "newPlace", "harness_test.go:")
}

func TestDigSkipsADecoratorThatHasFailed(t *testing.T) {
	c := digWith(t, func() string { return "bare" })
	require.NoError(t, c.Decorate(func(string, absent) string { return "decorated" }))
	require.NoError(t, c.Provide(func(string) *first { return &first{} }))
	require.NoError(t, c.Invoke(func(optionalIn[*first]) {}))
	require.NoError(t, c.Invoke(func(s string) { assert.Equal(t, "bare", s) }))
}

// This is a fault of dig's, which container steers round. A version that mends it needs no change here.
func TestDigSeesAFalseCycleInALateScope(t *testing.T) {
	c := digWith(t, func(string) bool { return true }, func(numbersIn) string { return "" })
	require.ErrorContains(t, c.Scope("late").Provide(construct[first]), "cycle")
}
