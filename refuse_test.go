package fxweave_test

import (
	"context"
	"database/sql"
	"errors"
	"iter"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"
	"go.uber.org/fx"
	"go.uber.org/fx/fxevent"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

type (
	untagged       struct{}
	untaggedQuery  struct{}
	untaggedStream struct{}
	mistagged      struct{ tags.Command[Find] }
	noHandle       struct{ tags.Command[Find] }
	twoTags        struct {
		tags.Query[Find, string]
		tags.ResultCommand[Find, string]
	}
	rivalReserve struct{ reserveHandler }
	ringReserve  struct{ reserveHandler }
	timed        struct {
		createHandler
		tags.LogExecutionTime
	}
	retried struct {
		reserveHandler
		tags.Retry
	}
	billed struct{ reserveHandler }
)

func (*untagged) Handle(context.Context, Reserve) error                      { return nil }
func (*untaggedQuery) Handle(context.Context, Find) (string, error)          { return "", nil }
func (untaggedStream) Handle(context.Context, Find) iter.Seq2[string, error] { return nil }
func (*mistagged) Handle(context.Context, Find) (string, error)              { return "", nil }
func (*twoTags) Handle(context.Context, Find) (string, error)                { return "", nil }
func (*billed) TransactionDatabase() string                                  { return "billing" }
func (*billed) TransactionOptions() sql.TxOptions                            { return sql.TxOptions{} }

func newUntagged() *untagged                      { return &untagged{} }
func newRival() *rivalReserve                     { return &rivalReserve{} }
func newRing(handler.Command[Place]) *ringReserve { return &ringReserve{} }
func newNil() *findHandler                        { return nil }
func newTimed() timed                             { return timed{} }
func newRetried() *retried                        { return &retried{} }

func construct[T any]() *T { return new(T) }

type indecisive struct{ decision contributor.Decision }

func (indecisive) Name() string { return "indecisive" }

func (i indecisive) Decide(*contributor.Candidate) (contributor.Decision, error) {
	return i.decision, nil
}

func TestStartupRefuses(t *testing.T) {
	type bundle struct {
		dig.Out
		Handler *reserveHandler
	}
	var j journal
	const here, harness = "refuse_test.go:", "harness_test.go:"
	for _, c := range []struct {
		name  string
		steps []step
		want  []string
	}{
		{"no tag", []step{provide(newUntagged)}, []string{"*fxweave_test.untagged", "newUntagged", here, "embed tags.Command[fxweave_test.Reserve]"}},
		{"no tag on a query held by value", []step{provide(func() untaggedQuery { return untaggedQuery{} })}, []string{"tags.Query[fxweave_test.Find, string]"}},
		{"no tag on a stream", []step{provide(construct[untaggedStream])}, []string{"tags.Stream[fxweave_test.Find, string]"}},
		{"no tag, and another handler needs it", []step{provide(newPlace), provide(newUntagged)}, []string{"no kind tag"}},
		{"an interface", []step{provide(newReserver)}, []string{"fxweave_test.reserver", "return the concrete type", "Decorate"}},
		{"a tag that disagrees", []step{provide(construct[mistagged])}, []string{"mistagged", here, "tags.Command[fxweave_test.Find]", "change the tag to tags.Query"}},
		{"a tag without Handle", []step{provide(construct[noHandle])}, []string{"Handle(context.Context, fxweave_test.Find) error"}},
		{"a value with a pointer receiver", []step{provide(func() reserveHandler { return reserveHandler{} })}, []string{"return a pointer"}},
		{"two tags", []step{provide(construct[twoTags])}, []string{"twoTags", here, "tags.Query[fxweave_test.Find, string] and tags.ResultCommand[", "keep the one"}},
		{"a nil handler", []step{provide(newNil)}, []string{"*fxweave_test.findHandler", "newNil", here, "is nil"}},
		{"a handler in an Out struct", []step{provide(func() bundle { return bundle{} })}, []string{"reserveHandler", here, "returns it alone"}},
		{"a handler among other results", []step{provide(func() (*reserveHandler, int) { return nil, 0 })}, []string{"returns it alone"}},
		{"a slice of contributors", []step{provide(func() []contributor.Contributor { return nil })}, []string{"is a contributor", "returns it alone"}},
		{"a contributor by value", []step{provide(func() notes { return notes{} })}, []string{"would be a contributor", "return a pointer"}},
		{"a handler that takes the plan", []step{provide(func(*contributor.Plan) *findHandler { return nil })}, []string{"takes the plan", here}},
		{"a value", []step{provide(newReserve())}, []string{"*fxweave_test.reserveHandler", "not a constructor"}},
		{"nil", []step{provide(nil)}, []string{"not a constructor"}},

		{"duplicates in one call", []step{provide(newReserve, newRival)}, []string{"fxweave_test.Reserve has 2 handlers", "newReserve", harness, "newRival", here, "keep one"}},
		{"duplicates in two calls", []step{provide(newReserve), provide(newRival)}, []string{"has 2 handlers", "newReserve", harness, "newRival", here, "keep one"}},
		{"one constructor twice", []step{provide(newReserve), provide(newReserve)}, []string{"has 2 handlers"}},
		{"a cycle", []step{provide(newPlace, newRing)}, []string{"cycle, *fxweave_test.placeHandler (fxweave_test.newPlace", "-> *fxweave_test.ringReserve (fxweave_test.newRing", "-> *fxweave_test.placeHandler:", "remove one"}},
		{"a cycle over two calls", []step{provide(newPlace), provide(newRing)}, []string{"cycle", "newPlace", harness, "newRing", here}},
		{"a missing dependency", []step{provide(func(*sql.DB) *findHandler { return nil })}, []string{`missing dependencies for function "github.com/fxweave/fxweave_test".TestStartupRefuses`, here, "*sql.DB"}},
		{"a missing handler", []step{provide(newPlace)}, []string{"fxweave_test.newPlace", harness, "missing type: handler.Command[", "give the constructor of its handler to"}},

		{"unserved timing", []step{provide(newTimed)}, []string{"fxweave_test.timed", "newTimed", here, "tags.LogExecutionTime", "timing.New"}},
		{"unserved retry", []step{provide(newRetried), contribute(j.spy("spy"))}, []string{"newRetried", "tags.Retry, which no contributor serves"}},
		{"retry served for other kinds", []step{provide(newRetried), contribute(j.spy("spy", contributor.OptIn[tags.Retry](), contributor.For(handler.Queries)))}, []string{"tags.Retry"}},
		{"unserved database", []step{provide(construct[billed])}, []string{"TransactionDatabase", "TransactionOptions"}},
		{"a companion without a handler", []step{provide(noteA)}, []string{"fxweave_test.note[", "noteA", "contribute_test.go:", "matches no handler"}},
		{"a companion without a contributor", []step{provide(noteA, newReserve)}, []string{"noteA", "used by no contributor"}},
		{"a nil companion", []step{provide(func() *note[Find] { return nil })}, []string{"companion", here, "is nil"}},

		{"two contributors of one name", []step{contribute(j.spy("twin")), provide(func() contributor.Contributor { return j.spy("twin") })}, []string{`two contributors are named "twin"`, here, harness, "rename"}},
		{"a nameless contributor", []step{contribute(j.spy(""))}, []string{"has no name"}},
		{"a nil contributor", []step{contribute(nil), provide(func() contributor.Contributor { return nil })}, []string{"2 wiring mistakes", "is nil"}},
		{"a nil interceptor", []step{contribute(contributor.New("empty", interceptor.Func(nil)))}, []string{`"empty"`, "interceptor is nil"}},
		{"bad options", []step{contribute(j.spy("bad", nil, contributor.For(0), contributor.OptOut[*auditTag](), contributor.When(nil, "")))}, []string{"is nil", "selects nothing", "interface or a struct", "a reason"}},
		{"an empty decision", []step{provide(newReserve), contribute(indecisive{})}, []string{`"indecisive"`, "newReserve", "contributor.Skip"}},
		{"a nil decision", []step{provide(newReserve), contribute(indecisive{contributor.Decision{Interceptor: interceptor.Func(nil)}})}, []string{"nil interceptor.Func"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, start starter) { requireMentions(t, start(nothing, c.steps...), c.want...) })
		})
	}
}

func TestEitherFormOfAMarkerServesIt(t *testing.T) {
	for _, optIn := range []contributor.Option{contributor.OptIn[tags.Retry](), contributor.OptIn[tags.RetryMarker]()} {
		require.NoError(t, startFx(nothing, provide(newRetried), contribute(new(journal).spy("retry", optIn))))
	}
}

func TestAllMistakesAreReportedTogether(t *testing.T) {
	refusal := errors.New("not on my watch")
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		err := start(nothing,
			provide(newUntagged, newNil, newTimed),
			provide(newReserve, newRival, func() note[Place] { return note[Place]{} }, func() note[Find] { return note[Find]{} }),
			contribute(j.spy("twin"), j.spy("twin"), contributor.PerHandler("strict",
				func(*contributor.Candidate) (interceptor.Interceptor, error) { return nil, refusal }, contributor.For(handler.KindCommand))))
		requireMentions(t, err, "7 wiring mistakes", "no kind tag", "is nil", "LogExecutionTime", "2 handlers", "matches no handler", "twin")
		assert.ErrorIs(t, err, refusal)
	})
}

func TestDuplicatesInTwoModules(t *testing.T) {
	err := fx.New(fx.NopLogger, fxweave.Module, fx.Module("a", fxweave.Provide(newReserve)), fx.Module("b", fxweave.Provide(newRival))).Err()
	requireMentions(t, err, "has 2 handlers", "newReserve", "newRival")
}

func TestDigReportsACycleOverTwoCallsAtOnce(t *testing.T) {
	c := dig.New()
	require.NoError(t, container.Provide(c, newPlace))
	requireMentions(t, container.Provide(c, newRing), "handlers form a cycle", "remove one")
}

func TestOptionsWithoutModuleAreRefused(t *testing.T) {
	for _, option := range []fx.Option{
		fxweave.Provide(newReserve),
		fx.Module("sub", fxweave.Provide(newPlace, newReserve)),
		fxweave.Contribute(new(journal).spy("spy")),
		fx.Options(fx.Provide(newReserver), fxweave.Decorate(container.Command[reserver]())),
	} {
		requireMentions(t, fx.New(fx.NopLogger, option).Err(), "refuse_test.go:", "add fxweave.Module")
	}
}

func TestMistakesReachTheApplicationsLog(t *testing.T) {
	var log strings.Builder
	app := fx.New(fxweave.Module, fxweave.Provide(newUntagged), fx.WithLogger(func() fxevent.Logger { return &fxevent.ConsoleLogger{W: &log} }))
	require.Error(t, app.Start(t.Context()))
	assert.Contains(t, log.String(), "no kind tag")
}
