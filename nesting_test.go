package fxweave_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
	"github.com/fxweave/fxweave/tags"
)

func TestNesting(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		built := 0
		require.NoError(t, start(func(place handler.Command[Place], reserve handler.Command[Reserve]) {
			var stale context.Context
			keep := func(ctx context.Context) context.Context { stale = ctx; return ctx }
			outer := []string{"all:Place@0", "top:Place@0"}
			asNested := append(outer[:2:2], "all:Reserve@1")
			asOutermost := append(outer[:2:2], "all:Reserve@0", "top:Reserve@0")
			for _, c := range []struct {
				name   string
				derive func(context.Context) context.Context
				want   []string
			}{
				{"its context", keep, asNested},
				{"a derived context", context.WithoutCancel, asNested},
				{"a dropped context", dropped, asNested},
				{"a detached context", nested.Detach, asOutermost},
				{"the context of a call that has ended", func(context.Context) context.Context { return stale }, asOutermost},
			} {
				require.NoError(t, place.Handle(t.Context(), Place{c.derive}))
				assert.Equal(t, c.want, j.take(), c.name)
			}

			require.NoError(t, reserve.Handle(t.Context(), Reserve{}))
			assert.Equal(t, []string{"all:Reserve@0", "top:Reserve@0"}, j.take())
		},
			provide(newPlace), provide(func() *reserveHandler { built++; return newReserve() }),
			contribute(j.spy("top"), j.spy("all", contributor.Nested()))))
		assert.Equal(t, 1, built)
	})
}

func TestNestedThroughAPlainService(t *testing.T) {
	type service struct{ handler.Command[Reserve] }
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		require.NoError(t, start(func(place handler.Command[Place]) error { return place.Handle(t.Context(), Place{}) },
			plain(func(r handler.Command[Reserve]) service { return service{r} }),
			provide(func(s service) *placeHandler { return newPlace(s) }, newReserve),
			contribute(j.spy("top"), j.spy("all", contributor.Nested()))))
		assert.Equal(t, []string{"all:Place@0", "top:Place@0", "all:Reserve@1"}, j.take())
	})
}

type nestedByTag struct {
	tags.ApplyToNested
	interceptor.Func
}

func TestApplyToNestedTag(t *testing.T) {
	var j journal
	require.NoError(t, startFx(func(place handler.Command[Place]) error { return place.Handle(t.Context(), Place{}) },
		provide(newPlace, newReserve), contribute(contributor.New("tagged", nestedByTag{Func: j.interceptor("tagged")}))))
	assert.Equal(t, []string{"tagged:Place@0", "tagged:Reserve@1"}, j.take())
}

// The audit interceptor calls Place, which nests Reserve. It must skip both, and
// every other interceptor must see both.
func TestInterceptorCallsAHandler(t *testing.T) {
	for name, c := range map[string]struct {
		derive func(context.Context) context.Context
		opts   []contributor.Option
	}{
		"nested":                  {context.WithoutCancel, []contributor.Option{contributor.Nested()}},
		"outermost":               {context.WithoutCancel, nil},
		"outermost, context lost": {dropped, nil},
	} {
		t.Run(name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, start starter) {
				var j journal
				newAudit := func(place handler.Command[Place]) contributor.Contributor {
					return contributor.New("audit", interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
						require.NoError(t, place.Handle(c.derive(ctx), Place{}))
						require.NoError(t, next(ctx, call))
						return place.Handle(c.derive(ctx), Place{})
					}), c.opts...)
				}
				require.NoError(t, start(func(reserve handler.Command[Reserve]) error { return reserve.Handle(t.Context(), Reserve{}) },
					provide(newPlace, newReserve, newAudit), contribute(j.spy("guard", contributor.Nested()))))
				assert.Equal(t, []string{
					"guard:Place@1", "guard:Reserve@2", "guard:Reserve@0", "guard:Place@1", "guard:Reserve@2",
				}, j.take())
			})
		})
	}
}

// A handler's goroutine can call while an interceptor is finishing. That call is
// the handler's, and must not be taken for the interceptor's.
func TestHandlersCallIsNeverMuted(t *testing.T) {
	var j journal
	var kept context.Context
	var reserve handler.Command[Reserve]
	guard := interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		err := j.interceptor("guard")(ctx, call, next)
		if call.Depth() == 0 {
			require.NoError(t, reserve.Handle(kept, Reserve{}))
		}
		return err
	})
	require.NoError(t, startFx(func(place handler.Command[Place], r handler.Command[Reserve]) error {
		reserve = r
		return place.Handle(t.Context(), Place{func(ctx context.Context) context.Context { kept = ctx; return ctx }})
	}, provide(newPlace, newReserve), contribute(contributor.New("guard", guard, contributor.Nested()))))
	assert.Equal(t, []string{"guard:Place@0", "guard:Reserve@1", "guard:Reserve@1"}, j.take())
}
