package fxweavetest_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/fxweavetest"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

type (
	PlaceOrder struct{ Quantity int }
	GetStock   struct{ Quantity int }

	placeHandler struct {
		tags.Command[PlaceOrder]
		stock handler.Query[GetStock, int]
	}
	stockHandler struct{ tags.Query[GetStock, int] }
)

func (h placeHandler) Handle(ctx context.Context, c PlaceOrder) error {
	if left, err := h.stock.Handle(ctx, GetStock(c)); err != nil || left < 0 {
		return errors.Join(err, errors.New("sold out"))
	}
	return nil
}

func (stockHandler) Handle(_ context.Context, q GetStock) (int, error) {
	if q.Quantity == 0 {
		panic("no quantity")
	}
	return 10 - q.Quantity, nil
}

var application = fx.Options(fx.NopLogger, fxweave.Module,
	fxweave.Provide(
		func(stock handler.Query[GetStock, int]) placeHandler { return placeHandler{stock: stock} },
		func() stockHandler { return stockHandler{} }),
	fxweave.Contribute(
		contributor.New("audit", interceptor.Hooks{}, contributor.For(handler.Commands)),
		contributor.New("trace", interceptor.Hooks{}, contributor.Nested())))

func ExampleRecorder() {
	recorder := new(fxweavetest.Recorder)
	var place handler.Command[PlaceOrder]
	app := fx.New(application, fxweave.Contribute(recorder), fx.Populate(&place))

	fmt.Println(app.Err(), place.Handle(context.Background(), PlaceOrder{Quantity: 99}))
	fmt.Print(recorder)
	// Output:
	// <nil> sold out
	// fxweavetest_test.PlaceOrder failed: "sold out"
	//   fxweavetest_test.GetStock
}

func ExampleRunQuery() {
	ctx := context.Background()
	clamp := interceptor.AfterResult(func(_ context.Context, _ *interceptor.Invocation, _ GetStock, n int) (int, error) {
		return max(n, 0), nil
	})

	stock, err := fxweavetest.RunQuery(ctx, clamp, GetStock{}, func(context.Context, GetStock) (int, error) { return -3, nil })

	fmt.Println(stock, err)
	// Output: 0 <nil>
}

// printer stands in for a *testing.T.
type printer struct{}

func (printer) Helper()                           {}
func (printer) Errorf(format string, args ...any) { fmt.Printf(format+"\n", args...) }

func ExampleAssertChain() {
	t := printer{}
	var plan *contributor.Plan
	fmt.Println(fx.New(application, fx.Populate(&plan)).Err())

	fxweavetest.AssertChain[PlaceOrder](t, plan, "audit", "trace")
	fxweavetest.AssertNestedChain[PlaceOrder](t, plan, "trace")
	fxweavetest.AssertGolden(t, plan, "testdata/plan.txt")

	fxweavetest.AssertChain[string](t, plan)
	// Output:
	// <nil>
	// no handler takes string
}

type failures []string

func (*failures) Helper()                             {}
func (f *failures) Errorf(format string, args ...any) { *f = append(*f, fmt.Sprintf(format, args...)) }

func TestRecorder(t *testing.T) {
	recorder := new(fxweavetest.Recorder)
	var place handler.Command[PlaceOrder]
	var plan *contributor.Plan
	require.NoError(t, fx.New(application, fxweave.Contribute(recorder), fx.Populate(&place, &plan)).Err())
	fxweavetest.AssertChain[PlaceOrder](t, plan, "audit", "trace")
	fxweavetest.AssertGolden(t, plan, "testdata/plan.txt")

	require.NoError(t, place.Handle(t.Context(), PlaceOrder{3}))
	require.Panics(t, func() { _ = place.Handle(t.Context(), PlaceOrder{0}) })
	trees := recorder.Trees()
	require.Len(t, trees, 2)
	require.Len(t, trees[0].Calls, 1)
	inner := trees[0].Calls[0]
	assert.Equal(t, fxweavetest.Call{Handler: inner.Handler, Message: GetStock{3}, Result: 7, Depth: 1, Done: true}, inner)
	require.ErrorAs(t, trees[1].Err, new(*interceptor.PanicError))
}

func TestAssertionsFail(t *testing.T) {
	t.Setenv("FXWEAVE_UPDATE_GOLDEN", "")
	var plan *contributor.Plan
	require.NoError(t, fx.New(application, fx.Populate(&plan)).Err())
	path := filepath.Join(t.TempDir(), "new", "plan.txt")
	var failed failures

	fxweavetest.AssertChain[PlaceOrder](&failed, plan, "trace", "audit")
	fxweavetest.AssertGolden(&failed, plan, path)
	t.Run("update", func(t *testing.T) {
		t.Setenv("FXWEAVE_UPDATE_GOLDEN", "1")
		fxweavetest.AssertGolden(t, plan, path)
	})
	fxweavetest.AssertGolden(t, plan, path)
	require.NoError(t, os.WriteFile(path, []byte(strings.ReplaceAll(plan.String(), "\n", "\r\n")), 0o600))
	fxweavetest.AssertGolden(t, plan, path)
	require.NoError(t, os.WriteFile(path, []byte(strings.Replace(plan.String(), "audit > ", "", 1)), 0o600))
	fxweavetest.AssertGolden(&failed, plan, path)

	require.Len(t, failed, 3)
	assert.Contains(t, failed[0], `is ["audit" "trace"], want ["trace" "audit"]`)
	assert.Contains(t, failed[1], "FXWEAVE_UPDATE_GOLDEN=1")
	assert.Contains(t, failed[2], "at line 2")
}

func TestRunCommand(t *testing.T) {
	refusal := errors.New("refused")
	guard := interceptor.Before(func(ctx context.Context, _ *interceptor.Invocation, c PlaceOrder) (context.Context, error) {
		return ctx, map[int]error{0: refusal}[c.Quantity]
	})
	var handled []PlaceOrder
	fake := func(_ context.Context, c PlaceOrder) error { handled = append(handled, c); return nil }
	require.ErrorIs(t, fxweavetest.RunCommand(t.Context(), guard, PlaceOrder{0}, fake), refusal)
	require.NoError(t, fxweavetest.RunCommand(t.Context(), guard, PlaceOrder{1}, fake))
	assert.Equal(t, []PlaceOrder{{1}}, handled)
}
