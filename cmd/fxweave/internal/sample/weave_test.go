package sample_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/cmd/fxweave/internal/sample"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/timing"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

func TestEachMethodIsAHandlerInThePlan(t *testing.T) {
	var got []string
	for _, p := range populate[*contributor.Plan](t, woven(&store{})).Handlers() {
		h := p.Handler
		got = append(got, fmt.Sprintf("%v: %v, %v %v, no error %v", h, h.Kind, h.Returns, h.Result, h.NoError))
		assert.Equal(t, "sample.Store."+h.Method, h.Name)
		assert.Equal(t, "sample.Store"+h.Method+"Args", h.Message.String())
		assert.IsType(t, &store{}, h.Instance)
	}
	assert.Equal(t, []string{
		"sample.Store.Add: result command, values sample.StoreAddResults, no error false",
		"sample.Store.All: method, stream facade.Pair[string,int], no error true",
		"sample.Store.Get: query, values int, no error false",
		"sample.Store.Keys: method, stream string, no error true",
		"sample.Store.Len: method, values int, no error true",
		"sample.Store.Lines: stream, stream string, no error false",
		"sample.Store.Reset: method, nothing <nil>, no error true",
		"sample.Store.Save: method, nothing <nil>, no error false",
		"sample.Store.Scan: method, stream facade.Pair[string,error], no error false",
		"sample.Store.Write: command, nothing <nil>, no error false",
	}, got)
}

// selected returns the methods that have a contributor in their chain.
func selected(t *testing.T, opts ...fx.Option) (methods []string) {
	for _, p := range populate[*contributor.Plan](t, opts...).Handlers() {
		if len(p.Steps) > 0 {
			methods = append(methods, p.Handler.Method)
		}
	}
	return methods
}

type timedStore struct {
	*store
	tags.LogExecutionTime
}

type otherDatabase struct{ *store }

func (otherDatabase) TransactionDatabase() string { return "other" }

func TestContributorsSelectByInterfaceMethodKindAndMarker(t *testing.T) {
	vault := fx.Options(supply[sample.Vault[int]](&vault{}), fxweave.Decorate(sample.WeaveVault[int]()))
	for text, want := range map[string][]string{
		"Store::Get || Vault::Peek": {"Get", "Peek"},
		"sample.Vault":              {"Open", "Peek"},
		"kind:command":              {"Add", "Write"},
		"kind:stream":               {"Lines"},
		"Store && kind:method && !*::All && !*::Keys && !*::Scan": {"Len", "Reset", "Save"},
		"@Retry": {"Open"},
	} {
		pointcut, err := contributor.ParsePointcut(text, nil)
		require.NoError(t, err)
		var got []string
		for _, p := range populate[*contributor.Plan](t, woven(&store{}), vault, guards(nil), new(journal).spy(contributor.Where(pointcut))).Handlers() {
			if slices.Contains(p.Outermost(), "spy") {
				got = append(got, p.Handler.Method)
			}
		}
		assert.Equal(t, want, got, text)
	}
	assert.Len(t, selected(t, woven(timedStore{store: &store{}}), fxweave.Provide(timing.New)), 10, "a marker of the implementation is on every method")

	db := testdb.SQLite.Open(t)
	assert.Equal(t, []string{"Add", "Write"}, selected(t, woven(&store{}), fxweave.Contribute(transaction.NewSQL(db))), "not Save, whatever it is called")
	assert.Equal(t, []string{"Add", "Get", "Lines", "Write"},
		selected(t, woven(otherDatabase{&store{}}), fxweave.Contribute(transaction.NewSQL(db, transaction.Database("other")))))
}

func TestInterceptorReadsAndReplacesArgumentsAndResults(t *testing.T) {
	s := populate[sample.Store](t, woven(&store{}), around(interceptor.Around(
		func(ctx context.Context, call *interceptor.Invocation, args sample.StoreAddArgs, next interceptor.Next) error {
			call.SetMessage(sample.StoreAddArgs{Numbers: append([]int{100}, args.Numbers...)})
			err := next(ctx, call)
			if results, ok := interceptor.ResultAs[sample.StoreAddResults](call); ok {
				call.SetResult(sample.StoreAddResults{Sum: results.Sum, Count: -results.Count})
			}
			return err
		}).Intercept))

	sum, count, err := s.Add(t.Context(), 1, 2)
	assert.Equal(t, []any{103, -3, nil}, []any{sum, count, err})
	sum, count, err = s.Add(t.Context(), 1, -1)
	assert.Equal(t, []any{101, 2, errBoom}, []any{sum, count, err}, "the values that come with an error, and that very error")
}

func TestDeclaredQueryIsCachedAndOnTheBus(t *testing.T) {
	target := &store{}
	var b *bus.Bus
	s := populate[sample.Store](t, woven(target), fxweave.Provide(cache.New), fx.Populate(&b),
		supply(cache.Factory[sample.StoreGetArgs, int]{Key: func(a sample.StoreGetArgs) string { return a.Key }, TTL: 0}))
	for _, key := range []string{"ab", "ab", "abc"} {
		n, err := s.Get(t.Context(), key)
		require.NoError(t, err)
		assert.Len(t, key, n)
	}
	n, err := bus.Ask[int](t.Context(), b, sample.StoreGetArgs{Key: "ab"})
	assert.Equal(t, []any{2, nil, 2}, []any{n, err, target.calls})
	assert.ErrorIs(t, bus.Send(t.Context(), b, sample.StoreResetArgs{}), bus.ErrNoHandler)

	undeclared := newApp(woven(target), fxweave.Provide(cache.New), supply(cache.Factory[sample.StoreLenArgs, int]{TTL: time.Hour}))
	assert.ErrorContains(t, undeclared.Err(), "is used by no contributor")
}

func TestChainSpansTheIterationOfEachSortOfIterator(t *testing.T) {
	var j journal
	s := populate[sample.Store](t, woven(&store{}), j.spy())
	for range s.Keys() {
		assert.Empty(t, j)
		break
	}
	assert.Equal(t, []string{"a", "b"}, slices.Collect(s.Keys()))
	assert.Equal(t, map[string]int{"a": 1}, maps.Collect(s.All()))
	assert.Equal(t, []string{"sample.Store.Keys@0 <nil>", "sample.Store.Keys@0 <nil>", "sample.Store.All@0 <nil>"}, j.take())

	assert.Equal(t, []string{"a <nil>", " boom"}, drain(s.Lines(t.Context()), false), "a declared stream ends at its first error")
	assert.Equal(t, []string{"a <nil>", "bad boom", "c <nil>"}, drain(s.Scan(t.Context()), false), "any other is left as it is")
	assert.Equal(t, []string{"a <nil>", "bad boom"}, drain(s.Scan(t.Context()), true))
	for _, err := range s.Scan(t.Context()) {
		assert.NoError(t, err)
		break
	}
	assert.Equal(t, []string{"sample.Store.Lines@0 boom", "sample.Store.Scan@0 <nil>", "sample.Store.Scan@0 boom", "sample.Store.Scan@0 <nil>"}, j.take())
}

func TestRefusalIsNeverSilentAndTheTargetDoesNotRun(t *testing.T) {
	target := &store{}
	s := populate[sample.Store](t, woven(target), around(func(context.Context, *interceptor.Invocation, interceptor.Next) error { return errBoom }))
	for name, call := range map[string]func(){
		"Reset": s.Reset, "Len": func() { s.Len() }, "Keys": func() { _ = slices.Collect(s.Keys()) }, "All": func() { _ = maps.Collect(s.All()) },
	} {
		func() {
			defer func() {
				err, _ := recover().(error)
				assert.ErrorIs(t, err, errBoom)
				assert.ErrorContains(t, err, "the call of "+name+" failed, and the method has no error result")
			}()
			call()
		}()
	}
	assert.ErrorIs(t, s.Save(t.Context(), nothing), errBoom)
	assert.Equal(t, []string{" boom"}, drain(s.Scan(t.Context()), false))
	assert.Zero(t, target.calls)
}

type oddStore struct{ *store }

func (oddStore) Reset()                                        { panic(errBoom) }
func (oddStore) Keys() iter.Seq[string]                        { return nil }
func (oddStore) All() iter.Seq2[string, int]                   { return nil }
func (oddStore) Scan(context.Context) iter.Seq2[string, error] { return nil }

func TestTargetsPanicKeepsItsValueAndItsNilIteratorIsEmpty(t *testing.T) {
	s := populate[sample.Store](t, woven(oddStore{}), standard.Module, fx.Supply(slog.New(slog.DiscardHandler)))
	assert.PanicsWithValue(t, errBoom, s.Reset)
	assert.Empty(t, slices.Collect(s.Keys()))
	assert.Empty(t, maps.Collect(s.All()))
	assert.Empty(t, drain(s.Scan(t.Context()), false))
}

func TestCallFromAConstructorSaysWhatToDo(t *testing.T) {
	err := newApp(woven(&store{}), fxweave.Provide(func(s sample.Store) (user, error) { return user{}, s.Save(t.Context(), nothing) })).Err()
	assert.ErrorContains(t, err, "method of sample.StoreSaveArgs was called before its interceptors were in place: call it from a start hook")
}

type guardedStore struct{ *store }

func (guardedStore) Requirements() []string { return []string{"user"} }

type vault struct{ attempts int }

func (*vault) Requirements() []string     { return []string{"user"} }
func (*vault) Peek(context.Context) error { return nil }
func (*vault) String() string             { return "a vault" }

func (v *vault) Open(context.Context) (int, error) {
	if v.attempts++; v.attempts == 1 {
		return 0, errBoom
	}
	return v.attempts, nil
}

func guards(allowed map[string]bool) fx.Option {
	policy := func(name string) authorize.Option {
		return authorize.Policy(name, func(context.Context, any) (bool, error) { return allowed[name], nil })
	}
	return fxweave.Contribute(authorize.New(policy("user"), policy("admin")), resilience.NewRetry())
}

func TestTagsOfAMethodAddToThoseOfTheImplementation(t *testing.T) {
	allowed := map[string]bool{"admin": true}
	wiring := fx.Options(supply[sample.Vault[int]](&vault{}), fxweave.Decorate(sample.WeaveVault[int]()))
	v := populate[sample.Vault[int]](t, wiring, guards(allowed))
	_, err := v.Open(t.Context())
	assert.ErrorContains(t, err, `requirement "user"`)
	assert.Equal(t, "a vault", v.String(), "it is skipped")

	allowed["user"], allowed["admin"] = true, false
	_, err = v.Open(t.Context())
	assert.ErrorContains(t, err, `requirement "admin"`)
	assert.NoError(t, v.Peek(t.Context()))

	allowed["admin"] = true
	attempts, err := v.Open(t.Context())
	assert.Equal(t, []any{2, nil}, []any{attempts, err})
}

type openVault struct{ sample.Vault[int] }

func TestWiringMistakesStopStartUp(t *testing.T) {
	unguarded := fx.Options(supply[sample.Vault[int]](openVault{}), fxweave.Decorate(sample.WeaveVault[int]()))
	for want, opts := range map[string][]fx.Option{
		`contributor "authorize" \(.*\) refuses sample.Store.Len \(.*\): it may refuse a call, and the method has no error result`: {woven(guardedStore{}), guards(nil)},
		`contributor "spy" \(.*\) refuses sample.Store.Reset `:                                                                     {woven(&store{}), new(journal).spy(contributor.MayRefuse())},
		`sample.Vault\[int\].Open \(.*\) has tags.Retry, which no contributor serves`:                                              {unguarded},
		`sample.Vault\[int\].Open \(.*\) has a Requirements method, which no contributor serves`:                                   {unguarded},
		`the implementation of sample.Store \(.*\) is nil`:                                                                         {woven(nil)},
		`sample.Store \(.*\) is decorated twice`:                                                                                   {supply[sample.Store](&store{}), fxweave.Decorate(sample.WeaveStore(), sample.WeaveStore())},
		`sample.Store \(.*\) is decorated inside a submodule`:                                                                      {fx.Module("inner", woven(&store{}))},
		`missing type: sample.Store`:                                                                                               {fxweave.Decorate(sample.WeaveStore())},
	} {
		assert.Regexp(t, want, newApp(opts...).Err())
	}
}

func TestWorksOnDig(t *testing.T) {
	c, calls := dig.New(), 0
	require.NoError(t, errors.Join(
		c.Provide(func() sample.Store { return &store{} }),
		container.Decorate(c, sample.WeaveStore()),
		container.Contribute(c, contributor.New("count", interceptor.Hooks{OnBegin: func(context.Context, *interceptor.Invocation) { calls++ }})),
		container.Provide(c, newUser),
		container.Seal(c),
		c.Invoke(func(s sample.Store, h handler.Command[use]) error {
			assert.Equal(t, 7, s.Len())
			return h.Handle(t.Context(), func(_ context.Context, s sample.Store) error { s.Reset(); return nil })
		}),
	))
	assert.Equal(t, 2, calls, "Reset is nested")
}

func TestStandardLibraryCannotTellTheDifference(t *testing.T) {
	var j journal
	quiet := fx.Options(standard.Module, fx.Supply(slog.New(slog.DiscardHandler)), j.spy())
	files := fstest.MapFS{"a.txt": {Data: []byte("a")}, "dir/b.txt": {Data: []byte("bb")}}
	fsys := populate[fs.ReadFileFS](t, quiet, supply[fs.ReadFileFS](files), fxweave.Decorate(sample.WeaveFiles()))
	require.NoError(t, fstest.TestFS(fsys, "a.txt", "dir/b.txt"))
	assert.Subset(t, j, []string{"fs.ReadFileFS.Open@0 <nil>", "fs.ReadFileFS.ReadFile@0 <nil>"})
	assert.NotImplements(t, (*fs.StatFS)(nil), fsys, "the proxy hides the target's optional interfaces")

	reader := populate[io.Reader](t, quiet, supply(iotest.DataErrReader(strings.NewReader("content"))), fxweave.Decorate(sample.WeaveReader()))
	content, err := io.ReadAll(reader) // it needs the bytes that come with io.EOF, and compares that with ==
	assert.Equal(t, []any{"content", nil}, []any{string(content), err})
}
