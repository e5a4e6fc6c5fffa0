package fxweave_test

import (
	"context"
	"database/sql"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

type rowWriter struct {
	tags.Command[int]
	db transaction.Querier
}

func newRowWriter(db transaction.Querier) *rowWriter { return &rowWriter{db: db} }
func (*rowWriter) Handle(context.Context, int) error { return nil }

// Each of these would otherwise start, and quietly do without what was meant.
func TestMistakesThatWouldFailOpenStopStartUp(t *testing.T) {
	decoration := func() container.Decoration { return container.Command[handler.Command[int]]() }
	unused := authorize.Policy("member", func(context.Context, any) (bool, error) { return true, nil })
	for want, mistake := range map[string]fx.Option{
		`holds a transaction.Querier but has no transaction`:                 fxweave.Provide(transaction.NewQuerier, newRowWriter),
		`contributor "transaction" was given to fx.Provide`:                  fx.Provide(transaction.NewSQL),
		`\(standard.Module at .*\): no handler requires the policy "member"`: fx.Options(standard.Module, standard.Configure(unused)),
		`returns a Decoration, which has no effect in Provide`:               fxweave.Provide(decoration),
		`a Decoration has no effect in Provide`:                              fxweave.Provide(decoration()),
	} {
		assert.Regexp(t, want, fx.New(fx.NopLogger, fxweave.Module, fx.Supply(new(sql.DB)), mistake).Err())
	}
}

func TestContributorWithALikeNameIsNoTransaction(t *testing.T) {
	build := func(c contributor.Contributor) error {
		return fx.New(fx.NopLogger, fxweave.Module, fx.Supply(new(sql.DB)), fxweave.Provide(transaction.NewQuerier, newRowWriter), fxweave.Contribute(c)).Err()
	}
	assert.ErrorContains(t, build(contributor.New("transaction-log", interceptor.Hooks{})), "has no transaction")
	assert.NoError(t, build(transaction.NewSQL(new(sql.DB))))
}

type rowListener struct{ tags.Event[string] }

func (*rowListener) Handle(context.Context, string) error { return nil }

type wanting[T any] struct{ tags.Command[bool] }

func (wanting[T]) Handle(context.Context, bool) error { return nil }

func newWanting[T any](T) wanting[T] { return wanting[T]{} }

func TestHandlerThatCannotBeInjectedIsExplained(t *testing.T) {
	writer := func() *rowWriter { return nil }
	for want, wiring := range map[string]fx.Option{
		`newWanting.*: missing type: handler.Command\[int\]: give the constructor of its handler to fxweave.Provide`: fx.Options(
			fx.Provide(writer), fxweave.Provide(newWanting[handler.Command[int]])),
		`missing type: \*fxweave_test.rowWriter: .* is offered only as a handler.Command\[int\]: ask for that`: fxweave.Provide(writer, newWanting[*rowWriter]),
		`missing type: handler.Query\[int,string\]: .* is offered only as a handler.Command\[int\]`: fx.Options(
			fxweave.Provide(writer), fxweave.Provide(newWanting[handler.Query[int, string]])),
		`is a listener, which cannot be injected: take the \*bus.Bus`: fxweave.Provide(func() *rowListener { return nil }, newWanting[handler.Event[string]]),
		`newRowWriter .* missing type: transaction.Querier`:           fx.Options(fxweave.Provide(newRowWriter), fxweave.Provide(newWanting[handler.Command[int]])),
	} {
		assert.Regexp(t, want, fx.New(fx.NopLogger, fxweave.Module, wiring).Err())
	}
}
