package sample_test

import (
	"context"
	"errors"
	"iter"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/cmd/fxweave/internal/sample"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/tags"
)

type use func(context.Context, sample.Store) error

// user is a handler that is injected with a facade.
type user struct {
	tags.Command[use]
	store sample.Store
}

func newUser(s sample.Store) user                       { return user{store: s} }
func (u user) Handle(ctx context.Context, fn use) error { return fn(ctx, u.store) }

type (
	placer   struct{ tags.Command[sample.Place] }
	pricer   struct{ tags.Query[sample.Price, int] }
	listener struct{ tags.Event[sample.Placed] }
	lister   struct{ tags.Stream[sample.List, int] }
)

func (placer) Handle(ctx context.Context, c sample.Place) error      { return c.Work(ctx) }
func (pricer) Handle(_ context.Context, q sample.Price) (int, error) { return 250 * q.Quantity, nil }
func (listener) Handle(context.Context, sample.Placed) error         { return nil }
func (lister) Handle(context.Context, sample.List) iter.Seq2[int, error] {
	return func(yield func(int, error) bool) { yield(1, nil) }
}

func oneTransaction(t *testing.T) fx.Option {
	db := testdb.SQLite.Open(t)
	db.SetMaxOpenConns(1) // a second would wait for ever
	return fxweave.Contribute(transaction.NewSQL(db))
}

func TestNestingWorksInBothDirections(t *testing.T) {
	var j journal
	var s sample.Store
	var place handler.Command[sample.Place]
	h := populate[handler.Command[use]](t, woven(&store{}), fxweave.Provide(newUser), supply(placer{}), oneTransaction(t),
		j.spy(contributor.Nested()), fx.Populate(&s, &place))
	placing := func(ctx context.Context) error { return place.Handle(ctx, sample.Place{Work: nothing}) }

	require.NoError(t, s.Write(t.Context(), placing))
	assert.Equal(t, []string{"sample_test.placer@1 <nil>", "sample.Store.Write@0 <nil>"}, j.take())

	require.NoError(t, h.Handle(t.Context(), func(ctx context.Context, s sample.Store) error {
		s.Reset() // it has no context to go by
		return s.Write(ctx, placing)
	}))
	assert.Equal(t, []string{"sample.Store.Reset@1 <nil>", "sample_test.placer@2 <nil>", "sample.Store.Write@1 <nil>", "sample_test.user@0 <nil>"}, j.take())

	assert.ErrorIs(t, h.Handle(t.Context(), func(_ context.Context, s sample.Store) error {
		return s.Write(context.Background(), nothing)
	}), transaction.ErrCannotJoin)

	j.take()
	require.NoError(t, s.Save(t.Context(), nothing))
	_ = drain(s.Lines(t.Context()), true) // which calls its own Scan
	assert.Equal(t, []string{"sample.Store.Save@0 <nil>", "sample.Store.Lines@0 boom"}, j.take())
}

func TestContextThatAMethodHandsBackStaysInTheCallersTransaction(t *testing.T) {
	var j journal
	var kept context.Context
	keep := func(ctx context.Context) error { kept = ctx; return nil }
	h := populate[handler.Command[use]](t, woven(&store{}), fxweave.Provide(newUser), oneTransaction(t), j.spy(contributor.Nested()))
	require.NoError(t, h.Handle(t.Context(), func(ctx context.Context, s sample.Store) error {
		require.NoError(t, s.Save(ctx, keep))
		require.True(t, transaction.Active(kept))
		return s.Write(kept, nothing)
	}))
	assert.Contains(t, j, "sample.Store.Write@1 <nil>")
	assert.False(t, transaction.Active(kept), "the caller has returned too")
}

type useOrders func(context.Context, sample.Orders) error

type clerk struct {
	tags.Command[useOrders]
	orders sample.Orders
}

func newClerk(o sample.Orders) clerk                           { return clerk{orders: o} }
func (c clerk) Handle(ctx context.Context, fn useOrders) error { return fn(ctx, c.orders) }

func TestGatheredMethodsCallTheirHandlers(t *testing.T) {
	var j journal
	handlers := fx.Options(supply(placer{}), supply(pricer{}), supply(listener{}), supply(listener{}), supply(lister{}),
		fxweave.Provide(sample.GatherOrders), oneTransaction(t), j.spy(contributor.Nested()))
	orders := populate[sample.Orders](t, handlers)
	price, err := orders.Price(t.Context(), sample.Price{Quantity: 2})
	require.NoError(t, errors.Join(err, orders.Place(t.Context(), sample.Place{Work: nothing}), orders.Placed(t.Context(), sample.Placed{})))
	assert.Equal(t, 500, price)
	assert.Equal(t, []string{"1 <nil>"}, drain(orders.List(t.Context(), sample.List{}), false))
	assert.Equal(t, []string{
		"sample_test.pricer@0 <nil>", "sample_test.placer@0 <nil>", "sample_test.listener@0 <nil>", "sample_test.listener#2@0 <nil>", "sample_test.lister@0 <nil>",
	}, j.take())

	h := populate[handler.Command[useOrders]](t, handlers, fxweave.Provide(func(o sample.Orders) clerk {
		assert.ErrorContains(t, o.Placed(t.Context(), sample.Placed{}), "Placed was called before its handler was in place")
		return newClerk(o)
	}))
	assert.ErrorIs(t, h.Handle(t.Context(), func(ctx context.Context, o sample.Orders) error {
		require.NoError(t, o.Place(ctx, sample.Place{Work: nothing}))
		assert.Equal(t, []string{"sample_test.placer@1 <nil>"}, j.take())
		return o.Place(context.Background(), sample.Place{Work: nothing})
	}), transaction.ErrCannotJoin)
}

type wordPricer struct {
	tags.Query[sample.Price, string]
}

func (wordPricer) Handle(context.Context, sample.Price) (string, error) { return "", nil }

func TestGatheredMethodWithNoHandlerStopsStartUp(t *testing.T) {
	for name, consumer := range map[string]fx.Option{"an invoke": fx.Invoke(func(sample.Orders) {}), "a handler": fxweave.Provide(newClerk)} {
		err := newApp(fxweave.Provide(sample.GatherOrders), supply(wordPricer{}), supply(lister{}), consumer).Err()
		assert.ErrorContains(t, err, "sample.Orders.Place has no handler, since none takes sample.Place", name)
		assert.ErrorContains(t, err, "sample.Orders.Placed has no handler", name)
		assert.Regexp(t, `sample.Orders.Price does not fit its handler sample_test.wordPricer \(.*\): make it return \(string, error\)`, err, name)
	}
}
