package brokertest_test

import (
	"context"
	"errors"
	"runtime"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/broker/brokertest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestMemoryConforms(t *testing.T) {
	t.Parallel()
	brokertest.Run(t, func(*testing.T) broker.Broker { return brokertest.NewMemory("") })
}

func TestPendingIsWhatARunningConsumerHasYetToAcknowledge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := brokertest.NewMemory("audit")
		assert.Equal(t, "audit", b.Name())
		for range 15 { // none has an ID, so none is a duplicate
			require.NoError(t, b.Publish(t.Context(), broker.Message{Name: "a", Data: []byte("data")}))
		}
		require.NoError(t, b.Publish(t.Context(), broker.Message{Name: "b"}))
		assert.Empty(t, b.Pending())

		outcomes := make(chan error)
		stop, err := b.Consume(t.Context(), "a", func(context.Context, broker.Message) error { return <-outcomes })
		require.NoError(t, err)
		outcomes <- errors.New("no database")
		synctest.Wait()
		require.Len(t, b.Pending(), 15)
		clear(b.Pending()[0].Data)
		assert.Equal(t, "data", string(b.Pending()[0].Data))

		close(outcomes)
		time.Sleep(time.Second)
		assert.Empty(t, b.Pending())

		require.NoError(t, stop(t.Context()))
		require.NoError(t, stop(t.Context()))
		require.NoError(t, b.Publish(t.Context(), broker.Message{Name: "a"}))
		assert.Empty(t, b.Pending())
	})
}

func TestMessagesThatAlwaysFailHoldUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := brokertest.NewMemory("")
		for n := range 31 {
			require.NoError(t, b.Publish(t.Context(), broker.Message{ID: strconv.Itoa(n), Name: "a"}))
		}
		stop, err := b.Consume(t.Context(), "a", func(_ context.Context, m broker.Message) error {
			if m.ID != "30" {
				runtime.Goexit()
			}
			return nil
		})
		require.NoError(t, err)
		time.Sleep(time.Second)
		assert.Len(t, b.Pending(), 30)
		require.NoError(t, stop(t.Context()))
	})
}

func TestMemoryRefusesBadInput(t *testing.T) {
	b := brokertest.NewMemory("")
	require.ErrorContains(t, b.Publish(t.Context(), broker.Message{ID: "1"}), "no name")
	_, err := b.Consume(t.Context(), "a", nil)
	require.ErrorContains(t, err, "needs a name and a function")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, b.Publish(ended, broker.Message{Name: "a"}), broker.ErrUnavailable)
}
