package sample_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/goleak"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/cmd/fxweave/internal/sample"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errBoom = errors.New("boom")

// store counts the calls that reach it.
type store struct{ calls int }

func (s *store) Get(_ context.Context, key string) (int, error)     { s.calls++; return len(key), nil }
func (s *store) Write(ctx context.Context, work sample.Work) error  { s.calls++; return work(ctx) }
func (s *store) Save(ctx context.Context, work sample.Work) error   { s.calls++; return work(ctx) }
func (s *store) Lines(ctx context.Context) iter.Seq2[string, error] { return s.Scan(ctx) }
func (s *store) Reset()                                             { s.calls++ }
func (s *store) Len() int                                           { s.calls++; return 7 }
func (s *store) Keys() iter.Seq[string]                             { s.calls++; return slices.Values([]string{"a", "b"}) }
func (s *store) All() iter.Seq2[string, int]                        { s.calls++; return maps.All(map[string]int{"a": 1}) }

func (s *store) Add(_ context.Context, numbers ...int) (sum, count int, err error) {
	s.calls++
	for _, n := range numbers {
		if n < 0 {
			return sum, count, errBoom
		}
		sum, count = sum+n, count+1
	}
	return sum, count, nil
}

func (s *store) Scan(context.Context) iter.Seq2[string, error] {
	s.calls++
	return func(yield func(string, error) bool) { _ = yield("a", nil) && yield("bad", errBoom) && yield("c", nil) }
}

func newApp(opts ...fx.Option) *fx.App {
	return fx.New(fx.NopLogger, fxweave.Module, fx.Options(opts...))
}

func populate[T any](tb testing.TB, opts ...fx.Option) (value T) {
	tb.Helper()
	require.NoError(tb, newApp(append(opts, fx.Populate(&value))...).Err())
	return value
}

func supply[T any](value T) fx.Option { return fxweave.Provide(func() T { return value }) }

func woven(s sample.Store) fx.Option {
	return fx.Options(supply(s), fxweave.Decorate(sample.WeaveStore()))
}

func around(fn interceptor.Func, opts ...contributor.Option) fx.Option {
	return fxweave.Contribute(contributor.New("around", fn, opts...))
}

type journal []string

// spy records each call as it ends.
func (j *journal) spy(opts ...contributor.Option) fx.Option {
	return fxweave.Contribute(contributor.New("spy", interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		err := next(ctx, call)
		*j = append(*j, fmt.Sprintf("%v@%d %v", call.Handler(), call.Depth(), err))
		return err
	}), opts...))
}

func (j *journal) take() (entries []string) {
	entries, *j = *j, nil
	return entries
}

func drain[T any](items iter.Seq2[T, error], stopAtError bool) (all []string) {
	for item, err := range items {
		if all = append(all, fmt.Sprintf("%v %v", item, err)); err != nil && stopAtError {
			break
		}
	}
	return all
}

func nothing(context.Context) error { return nil }
