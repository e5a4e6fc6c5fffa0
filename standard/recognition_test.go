package standard_test

import (
	"context"
	"database/sql"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type (
	holding[Field any] struct {
		tags.Command[int]
		Field Field
	}
	// Querier is an application's own, as sqlc generates one.
	Querier interface{ transaction.Querier }

	// renamed is a built-in under a name of the application's, for HTTP calls only.
	renamed struct{ contributor.Contributor }
)

func (holding[Field]) Handle(context.Context, int) error { return nil }

func (renamed) Name() string { return "unit-of-work" }

func (r renamed) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	d, err := r.Contributor.Decide(h)
	d.Origins = []message.Origin{message.HTTP}
	return d, err
}

func startHolding[Field any](contributors ...contributor.Contributor) error {
	return fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(zero[holding[Field]]), fxweave.Contribute(contributors...)).Err()
}

func TestOnlyABuiltInQuerierAsksForATransaction(t *testing.T) {
	assert.ErrorContains(t, startHolding[transaction.Querier](), "holds a transaction.Querier but has no transaction")
	assert.ErrorContains(t, startHolding[pgxtx.Querier](), "holds a pgxtx.Querier but has no transaction")
	assert.NoError(t, startHolding[Querier]())
	assert.NoError(t, startHolding[transaction.Manager]())
	assert.NoError(t, startHolding[*sql.DB]())
}

func TestTransactionIsKnownByItsTypeAndAReplacementByItsName(t *testing.T) {
	start := startHolding[transaction.Querier]
	assert.NoError(t, start(renamed{transaction.NewSQL(new(sql.DB))}))
	assert.NoError(t, start(contributor.New("transaction", interceptor.Hooks{})))
	assert.NoError(t, start(contributor.New("transaction:orders", interceptor.Hooks{})))
	assert.ErrorContains(t, start(contributor.New("transactions", interceptor.Hooks{})), "has no transaction")
}
