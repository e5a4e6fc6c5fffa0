package fxweave_test

import (
	"errors"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxevent"
	"go.uber.org/fx/fxtest"
)

// These tests use bare Fx. Each pins a behaviour that the wiring relies on, and is named where it does.

func TestFxRunsInvokesModuleByModule(t *testing.T) {
	var j journal
	note := func(name string) fx.Option { return fx.Invoke(func() { j.add("%s", name) }) }
	fxtest.New(t, fx.NopLogger, note("root"), fx.Module("a", note("a1"), note("a2"), fx.Module("child", note("child"))), fx.Module("b", note("b")))
	assert.Equal(t, []string{"child", "a1", "a2", "b", "root"}, j.take())
}

func TestFxDecoratesForAChildModuleOnly(t *testing.T) {
	fxtest.New(t, fx.NopLogger, fx.Supply("bare"),
		fx.Module("child", fx.Decorate(func(string) string { return "decorated" }), fx.Provide(func(s string) []string { return []string{s} })),
		fx.Invoke(func(s string, seen []string) { assert.Equal(t, []string{"decorated", "bare"}, append(seen, s)) }))
}

func TestFxPublicProviderSeesPrivateValues(t *testing.T) {
	module := fx.Module("m", fx.Provide(func() string { return "private" }, fx.Private), fx.Provide(func(s string) int { return len(s) }))
	require.NoError(t, fx.New(fx.NopLogger, module, fx.Invoke(func(int) {})).Err())
	require.ErrorContains(t, fx.New(fx.NopLogger, module, fx.Invoke(func(string) {})).Err(), "missing type")
}

func TestFxCallsTheNearestProviderOfAGroupFirst(t *testing.T) {
	var j journal
	feeder := func(name string) any {
		return fx.Annotated{Group: "numbers", Target: func() int { j.add("%s", name); return 0 }}
	}
	options := fx.Options(fx.Provide(feeder("public")), fx.Provide(feeder("private"), fx.Private), fx.Provide(func(numbersIn) bool { return true }))
	fxtest.New(t, fx.NopLogger, options, fx.Invoke(func(bool) {}))
	assert.Equal(t, []string{"public", "private"}, j.take())
	fxtest.New(t, fx.NopLogger, fx.Module("m", options), fx.Invoke(func(bool) {}))
	assert.Equal(t, []string{"private", "public"}, j.take())
}

func TestFxBuildsLoggersAfterRejectingAProvider(t *testing.T) {
	diagnosis := errors.New("diagnosis")
	err := fx.New(fx.NopLogger, fx.Provide(construct[first], construct[first]), fx.Invoke(func() { t.Error("an invoke ran") }),
		fx.Module("m", fx.WithLogger(func() (fxevent.Logger, error) { return nil, diagnosis }))).Err()
	require.ErrorIs(t, err, diagnosis)
	require.ErrorContains(t, err, "already provided")
}

func addressable(v any) reflect.Value {
	p := reflect.New(reflect.TypeOf(v))
	p.Elem().Set(reflect.ValueOf(v))
	return p.Elem()
}

func TestFxAnnotateShowsTargetAndBuild(t *testing.T) {
	annotate := addressable(fx.Annotate(newReserve, fx.As(new(reserver))))
	assert.IsType(t, newReserve, annotate.FieldByName("Target").Interface())

	built, err := annotate.Addr().Interface().(interface{ Build() (any, error) }).Build()
	require.NoError(t, err)
	out := reflect.TypeOf(built).Out(0)
	assert.Equal(t, []reflect.Type{reflect.TypeFor[fx.Out](), reflect.TypeFor[reserver]()}, []reflect.Type{out.Field(0).Type, out.Field(1).Type})

	assert.Implements(t, new(error), addressable(fx.Annotate(newReserve, fx.As(1))).Addr().Interface())
}

func TestFxAnnotateReportsFuncPtr(t *testing.T) {
	annotate := addressable(fx.Annotate(func(absent) int { return 0 }, fx.ResultTags(`name:""`)))
	annotate.FieldByName("FuncPtr").SetUint(uint64(reflect.ValueOf(newPlace).Pointer()))
	requireMentions(t, fx.New(fx.NopLogger, fx.Provide(annotate.Interface()), fx.Invoke(func(int) {})).Err(), "newPlace", "harness_test.go:")
}

func TestFxStopsAtTheFirstRejectedDecorator(t *testing.T) {
	same, seen := func(f first) first { return f }, -1
	err := fx.New(fx.NopLogger,
		fx.Module("m", fx.Supply(0), fx.Decorate(func() int { return 1 }), fx.WithLogger(func(n int) fxevent.Logger {
			seen = n
			return fxevent.NopLogger
		})),
		fx.Decorate(same, same)).Err()
	require.ErrorContains(t, err, "already decorated")
	assert.Zero(t, seen)
}
