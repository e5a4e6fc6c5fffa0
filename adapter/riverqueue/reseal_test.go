package riverqueue_test

import (
	"context"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
)

type (
	oldRefund struct {
		Order int
		Card  string `json:",omitempty"`
		Lines []struct{ Item string }
	}
	newRefund struct {
		Order        int
		Card, Wallet string
		Lines        []struct {
			Item  string
			Cents json.Number
		}
	}
)

func (oldRefund) MessageName() string { return "refund" }
func (newRefund) MessageName() string { return "refund" }

const refundEnvelope = ` { "name":"refund", "v":1, "id":"m1", "extension":"<&>",
	"body":{"order":7, "card":"4111", "Wallet":"w", "Lines":[{"Item":"a","Cents":12345678901234567890.10}]} }`

func onPresend(fn func(context.Context, *interceptor.Invocation) context.Context) fx.Option {
	return fxweave.Contribute(contributor.New("stamp", interceptor.Presend(func(ctx context.Context, call *interceptor.Invocation, _ named) (context.Context, error) {
		return fn(ctx, call), nil
	})))
}

func TestMessageFromOutsideIsKeptAsItCameAndReplayedWithAllItsFields(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		presend fx.Option
		want    string
	}{
		"no Presend": {fx.Options(), "7 4111 w [{a 12345678901234567890.10}] "},
		"a new header": {onPresend(func(ctx context.Context, _ *interceptor.Invocation) context.Context {
			return message.WithHeader(ctx, "stamp", "x")
		}), "7 4111 w [{a 12345678901234567890.10}] x"},
		"a changed message": {onPresend(func(ctx context.Context, call *interceptor.Invocation) context.Context {
			switch m := call.Message().(type) {
			case oldRefund:
				m.Order, m.Card, m.Lines[0].Item = m.Order+1, "", "b"
				call.SetMessage(m)
			case newRefund:
				m.Order, m.Card, m.Lines[0].Item = m.Order+1, "", "b"
				call.SetMessage(m)
			}
			return ctx
		}), "8  w [{b 12345678901234567890.10}] "},
	} {
		t.Run(name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, s *site) {
				old := s.process()
				old.config.Attempts = 1
				feed := subscribe(old, oldRefund{}, c.presend, provide(handle(func(context.Context, oldRefund) error { return errBoom })))
				require.NoError(t, feed(refundEnvelope, false))
				require.NoError(t, feed(refundEnvelope, true))
				dead := old.awaitDeadLetters(2)
				old.stop()

				var got journal
				upgraded := s.process().start(c.presend, provide(handle(func(ctx context.Context, m newRefund) error {
					stamp, _ := message.Header(ctx, "stamp")
					got.add(m.Order, m.Card, m.Wallet, m.Lines, stamp)
					return nil
				})))
				for _, d := range dead {
					assert.Equal(t, refundEnvelope, string(d.Messages[0].Data)) //nolint:testifylint // the bytes, not the JSON
					require.NoError(t, upgraded.Replay(t.Context(), d.ID))
				}
				assert.Equal(t, []string{c.want, c.want}, got.await(s, 2))
			})
		})
	}
}

func TestReceivedEnvelopeOfVersion1IsRead(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		s.load("testdata/v1-received.sql")
		p := s.process()
		p.start(provide(handle(p.ship)))
		dead := p.awaitDeadLetters(1)[0]
		assert.Contains(t, string(dead.Messages[0].Data), "as it came")
		require.NoError(t, p.Replay(t.Context(), dead.ID))
		s.settle()
		assert.Equal(t, []string{"changed"}, s.effects())
	})
}
