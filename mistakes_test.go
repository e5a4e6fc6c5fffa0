package fxweave_test

import (
	"context"
	"database/sql"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/handler"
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
