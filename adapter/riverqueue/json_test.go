package riverqueue_test

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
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

func TestTheInboxKeepsWhatMarshalWouldMiss(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	var handled journal
	p := s.process().start(provide(inboxCommand[transfer]{command: handle(func(_ context.Context, m transfer) error {
		handled.add(m.Total.String())
		return nil
	})}))
	ctx := riverqueue.WithMessageID(t.Context(), "1")
	first := transfer{Total: *big.NewInt(1999)}
	require.NoError(t, bus.Send(ctx, p.bus, first))
	require.ErrorIs(t, bus.Send(ctx, p.bus, transfer{Total: *big.NewInt(5)}), riverqueue.ErrIDReused)

	// An earlier release hashed what json.Marshal wrote.
	earlier, err := json.Marshal(first)
	require.NoError(t, err)
	s.exec(`UPDATE fxweave_inbox SET fingerprint = $1`, fmt.Sprintf("%x", sha256.Sum256(earlier)))
	require.NoError(t, bus.Send(ctx, p.bus, first))
	assert.Equal(t, []string{"1999"}, handled.all())
}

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

// announced writes JSON that it cannot read.
type announced struct{ Number int }

func (announced) MessageName() string { return "json.announced" }

func (a announced) MarshalJSON() ([]byte, error) {
	return fmt.Appendf(nil, `{"Order":"o-%d"}`, a.Number), nil
}

func TestAMessageForOtherServicesNeedNotBeReadBack(t *testing.T) {
	t.Parallel()
	s, b := newSite(t, "sqlite"), &fakeBroker{}
	p := s.process()
	p.config.Brokers = b.only()
	p.start()
	require.ErrorContains(t, p.Enqueue(t.Context(), announced{1}), "would not be read back")
	require.NoError(t, p.Publish(t.Context(), announced{1}))
	require.NoError(t, p.Publish(t.Context(), announced{2}))
	assert.ElementsMatch(t, []string{"o-1", "o-2"}, b.published.await(s, 2))
	assert.Equal(t, 1, strings.Count(p.log.String(), "would not get this message whole"))

	consumer := newSite(t, "sqlite").process()
	consumer.config.Brokers = b.only()
	consumer.start(provide(command[announced]{}))
	assert.ErrorContains(t, consumer.Publish(t.Context(), announced{1}), "would not be read back")
}
