package interceptor_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor"
)

type (
	name       struct{ text string }
	renamer    interface{ rename(string) }
	nameEchoer struct{}
)

func (n *name) rename(text string) { n.text = text }

func (nameEchoer) Handle(_ context.Context, n name) (string, error) { return n.text, nil }

func TestSetMessageTakesBackThePointerThatItGave(t *testing.T) {
	send := func(replace func(renamer) any) (string, error) {
		return interceptor.WrapQuery(nameEchoer{}, interceptor.NewChain(interceptor.Before(
			func(ctx context.Context, call *interceptor.Invocation, m renamer) (context.Context, error) {
				call.SetMessage(replace(m))
				return ctx, nil
			}))).Handle(t.Context(), name{"old"})
	}
	got, err := send(func(m renamer) any { m.rename("new"); return m })
	require.NoError(t, err)
	assert.Equal(t, "new", got)

	_, err = send(func(renamer) any { return (*name)(nil) })
	require.ErrorIs(t, err, interceptor.ErrWrongType)
}
