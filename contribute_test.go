package fxweave_test

import (
	"context"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

type audited interface{ Audited() }

type auditTag struct{}

func (auditTag) Audited() {}

// note is a companion that has nothing to do with caching.
type note[M any] struct{ text string }

func (note[M]) CompanionOf() reflect.Type { return reflect.TypeFor[M]() }
func (n note[M]) Text() string            { return n.text }

type anyNote interface{ Text() string }

type auditedReserve struct {
	reserveHandler
	auditTag
}

func TestPlanText(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		require.NoError(t, start(func(plan *contributor.Plan) {
			assert.Equal(t, `fxweave_test.auditedReserve: command fxweave_test.Reserve
  outermost: early > audit > writes
  nested:    writes
  skipped:   "forged\nline" (no companion fxweave_test.anyNote)
  skipped:   quiet (has fxweave_test.auditTag)

fxweave_test.findHandler: query fxweave_test.Find -> string
  outermost: "forged\nline" > quiet
  nested:    (none)
  skipped:   audit (lacks fxweave_test.audited)
  skipped:   early (has a result)
  skipped:   writes (kind is not command or result command)

fxweave_test.placeHandler: command fxweave_test.Place
  outermost: early > quiet > writes
  nested:    writes
  nests:     fxweave_test.auditedReserve
  skipped:   audit (lacks fxweave_test.audited)
  skipped:   "forged\nline" (no companion fxweave_test.anyNote)
`, plan.String())
		},
			provide(newPlace, newFind, func() *auditedReserve { return &auditedReserve{} }, func() note[Find] { return note[Find]{} }),
			contribute(
				j.spy("writes", contributor.For(handler.Commands), contributor.Nested()),
				j.spy("quiet", contributor.OptOut[auditTag]()),
				j.spy("audit", contributor.OptIn[audited]()),
				j.spy("forged\nline", contributor.HasCompanion[anyNote]()),
				j.spy("early", contributor.Precedence(-1),
					contributor.When(func(h *contributor.Candidate) bool { return h.Result == nil }, "has a result")),
			)))
	})
}

// notes is a contributor of the user's own, built by a constructor.
type notes struct {
	journal *journal
	decided int
}

func (*notes) Name() string { return "notes" }

func (n *notes) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	n.decided++
	found := contributor.Companions[anyNote](h)
	if len(found) == 0 {
		return contributor.Skip("no note"), nil
	}
	return contributor.Decision{Interceptor: n.journal.interceptor(found[0].Text() + found[1].Text())}, nil
}

func noteA() note[Reserve] { return note[Reserve]{"a"} }
func noteB() note[Reserve] { return note[Reserve]{"b"} }

func TestOwnContributorDecidesOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		require.NoError(t, start(func(reserve handler.Command[Reserve], n *notes) {
			for range 2 {
				require.NoError(t, reserve.Handle(t.Context(), Reserve{}))
			}
			assert.Equal(t, 2, n.decided)
		}, provide(newReserve, newFind, noteB, noteA, j.provider, func(j *journal) *notes { return &notes{journal: j} })))
		assert.Equal(t, []string{"ab:Reserve@0", "ab:Reserve@0"}, j.take())
	})
}

func TestPerHandlerSeesTheDescription(t *testing.T) {
	instance := newReserve()
	var seen []*handler.Description
	require.NoError(t, startFx(nothing, provide(newPlace, func() *reserveHandler { return instance }, newFind),
		contribute(contributor.PerHandler("each", func(h *contributor.Candidate) (interceptor.Interceptor, error) {
			seen = append(seen, h.Description)
			return new(journal).interceptor("each"), nil
		}, contributor.For(handler.Commands)))))

	require.Len(t, seen, 2)
	place, reserve := seen[0], seen[1]
	assert.Equal(t, "fxweave_test.newPlace", place.Source.Func)
	assert.Equal(t, []*handler.Description{reserve}, place.Nests)
	assert.Equal(t, []*handler.Description{place}, reserve.NestedIn)
	assert.Same(t, instance, reserve.Instance)
	assert.Equal(t, handler.KindCommand, reserve.Kind)
	assert.Equal(t, reflect.TypeFor[Reserve](), reserve.Message)
}

// Go would not find these markers by a type assertion on the handler.
type (
	Left       struct{ auditTag }
	Right      struct{ auditTag }
	twiceAdded struct {
		reserveHandler
		Left
		Right
	}
	byPointer struct{ tags.Command[Place] }
)

func (byPointer) Handle(context.Context, Place) error { return nil }
func (*byPointer) Audited()                           {}

func TestMarkersAreNotLost(t *testing.T) {
	require.NoError(t, startFx(func(plan *contributor.Plan) {
		require.Len(t, plan.Handlers(), 2)
		for _, h := range plan.Handlers() {
			assert.Equal(t, []string{"audit"}, h.Outermost(), h.Handler)
		}
	}, provide(func() *twiceAdded { return &twiceAdded{} }, func() byPointer { return byPointer{} }),
		contribute(new(journal).spy("audit", contributor.OptIn[audited]()))))
}

func TestOptionsPrintThemselves(t *testing.T) {
	assert.Equal(t, "contributor.For(query or stream)", contributor.For(handler.Queries|handler.Streams).String())
	assert.Equal(t, "contributor.OptIn[tags.Retry]()", contributor.OptIn[tags.Retry]().String())
}

type (
	restricted        struct{ role string }
	restrictedReserve struct {
		reserveHandler
		restricted
	}
)

func TestUnexportedMarkerWithFields(t *testing.T) {
	var j journal
	guarded := provide(func() *restrictedReserve { return &restrictedReserve{restricted: restricted{role: "admin"}} })
	require.NoError(t, startFx(callReserve(t), guarded, contribute(j.spy("guard", contributor.OptIn[restricted]()))))
	assert.Equal(t, []string{"guard:Reserve@0"}, j.take())

	err := startFx(nothing, guarded, contribute(j.spy("guard", contributor.When(func(h *contributor.Candidate) bool {
		marker, _ := contributor.Marker[restricted](h)
		return marker.role != ""
	}, "no role"))))
	requireMentions(t, err, "fxweave_test.restricted cannot be read", "export it")
}
