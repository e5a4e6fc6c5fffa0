package riverqueue_test

import (
	"context"
	"math/big"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type (
	payer    struct{ Account int }
	payee    struct{ Account int }
	transfer struct {
		payer
		payee
		Total  big.Int
		Shares map[string]big.Int
		Memo   string
		Due    deadline
	}
	deadline struct {
		time.Time
		Strict bool
	}
	voided struct{}
)

func (transfer) MessageName() string { return "json.transfer" }
func (voided) MessageName() string   { return "json.voided" }

func (voided) MarshalJSON() ([]byte, error) { return []byte("null"), nil }
func (*voided) UnmarshalJSON([]byte) error  { return nil }

func TestAMessageArrivesWholeOrIsNotStored(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	var handled journal
	p := s.process().start(provide(handle(func(_ context.Context, m transfer) error {
		share := m.Shares["ann"]
		handled.add(m.Total.String(), share.String())
		return nil
	})))

	for want, m := range map[string]named{
		"the field payee.Account":  transfer{payee: payee{2}},
		"at Due: the field Strict": transfer{Due: deadline{Strict: true}},
		"at Memo: the text is not": transfer{Memo: "\xff"},
		"it is written as null":    voided{},
	} {
		require.ErrorContains(t, p.Enqueue(t.Context(), m), want)
	}
	require.Empty(t, s.column(`SELECT id FROM river_job`))

	p.enqueue(transfer{Total: *big.NewInt(1999), Shares: map[string]big.Int{"ann": *big.NewInt(7)}})
	assert.Equal(t, []string{"1999 7"}, handled.await(s, 1))
}
