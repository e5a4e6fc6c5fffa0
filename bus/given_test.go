package bus_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

type ticket string

func TestGivenValueReachesOneCallAndItsDispatchOnly(t *testing.T) {
	var j journal
	reader := contributor.New("reader", interceptor.Hooks{OnBegin: func(_ context.Context, call *interceptor.Invocation) {
		given, _ := interceptor.Given[ticket](call.Fork())
		j.add("%s=%s", call.Handler().Message.Name(), given)
	}}, contributor.Nested())
	nothing := func(context.Context, Placed) error { return nil }
	b := newBus(t, listen(nothing, nothing), fxweave.Contribute(reader, contributor.OnBus(new(journal).spy("on the bus"))))
	ctx := interceptor.WithGiven(interceptor.WithGiven(interceptor.WithGiven(t.Context(), ticket("old")), ticket("new")), 1)

	require.NoError(t, publishing(ctx, b))
	assert.Equal(t, []string{"Placed=new", "Placed=new"}, j.take())

	require.NoError(t, bus.Send(ctx, b, Do(func(ctx context.Context, b *bus.Bus) error {
		require.NoError(t, publishing(nested.Detach(ctx), b))
		return publishing(ctx, b)
	})))
	assert.Equal(t, []string{"Do=new", "Placed=", "Placed=", "Placed=", "Placed="}, j.take())
}

func TestDeliverToCallsOneListenerThroughTheDispatch(t *testing.T) {
	var j journal
	b := newBus(t, listen(j.listener("first", nil), j.listener("second", errBoom)), fxweave.Contribute(j.presend(), contributor.OnBus(j.spy("bus"))))
	assert.ErrorIs(t, bus.DeliverTo(t.Context(), b, "bus_test.listener#2", Placed{}), errBoom)
	assert.Equal(t, []string{"bus:Placed@0", "second"}, j.take())

	assert.ErrorIs(t, bus.DeliverTo(t.Context(), b, "nobody", Placed{}), bus.ErrNoHandler)
	assert.ErrorIs(t, bus.DeliverTo(t.Context(), b, "bus_test.doHandler", Do(nil)), bus.ErrNoHandler)
}
