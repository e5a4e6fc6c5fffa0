package standard_test

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/interceptor/logging"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

func TestRecover(t *testing.T) {
	l := newLedger(t, fxweave.Provide(zero[asker[plain]], oneKey[plain]))
	for name, err := range map[string]error{
		"nested": nestedIn(t.Context(), l.app, do[plain](func(ctx context.Context) error { return errors.Join(l.insert(ctx), explode(ctx)) })),
		"cached": errOf(bus.Ask[int](t.Context(), l.bus, ask[plain](func(ctx context.Context) (int, error) { return 0, explode(ctx) }))),
	} {
		p, ok := errors.AsType[*interceptor.PanicError](err)
		require.True(t, ok, name)
		assert.Equal(t, "boom", p.Value)
		assert.Contains(t, string(p.Stack), "standard_test.explode", name)
	}
	assert.Zero(t, l.rows())
	assert.Equal(t, 2, strings.Count(l.log.String(), "level=ERROR"))
}

func TestCorrelation(t *testing.T) {
	a := start(t)
	var outer, inner, later correlation.IDs
	into := func(ids *correlation.IDs) work {
		return func(ctx context.Context) error { *ids = correlation.From(ctx); return nil }
	}
	tree := func(ctx context.Context) error {
		transaction.AfterCommit(ctx, func(ctx context.Context) error { return send[plain](ctx, a, into(&later)) })
		return errors.Join(into(&outer)(ctx), send[plain](ctx, a, into(&inner)))
	}

	require.NoError(t, send[plain](t.Context(), a, tree))
	first := outer.Message
	require.NotEmpty(t, first)
	assert.Equal(t, correlation.IDs{Message: first, Correlation: first}, outer)
	assert.Equal(t, outer, inner)
	assert.Equal(t, correlation.IDs{Message: later.Message, Correlation: first, Causation: first}, later)
	assert.NotContains(t, []string{"", first}, later.Message)

	given := message.WithHeaders(t.Context(), map[string]string{"message-id": "m", "correlation-id": "c", "causation-id": "p"})
	require.NoError(t, send[plain](given, a, tree))
	assert.Equal(t, correlation.IDs{Message: "m", Correlation: "c", Causation: "p"}, inner)
	assert.Equal(t, []string{"c", "m"}, []string{later.Correlation, later.Causation})

	var log testlog.Log
	logger := slog.New(correlation.NewLogHandler(log.Logger().Handler())).With("app", "shop")
	logger.InfoContext(given, "in")
	logger.InfoContext(t.Context(), "out")
	assert.Equal(t, []string{"level=INFO msg=in app=shop message_id=m correlation_id=c causation_id=p", "level=INFO msg=out app=shop"}, log.Lines())
}

type retried struct {
	doer[retried]
	tags.Retry
}

func TestLogging(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := start(t, fxweave.Provide(zero[retried]))
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		for _, w := range []work{
			func(context.Context) error { time.Sleep(time.Second); return nil },
			func(ctx context.Context) error { return send[plain](ctx, a, returning(errors.New("two\nlines"))) },
			returning(validate.ErrInvalid), returning(authorize.ErrDenied),
			func(context.Context) error { cancel(); return ctx.Err() },
		} {
			_ = send[plain](ctx, a, w)
		}
		const name = "handler=standard_test.doer[github.com/fxweave/fxweave/standard_test.plain]"
		started := `level=DEBUG msg="handler started" ` + name
		finished := func(level, rest string) string {
			return "level=" + level + ` msg="handler finished" ` + name + " duration=" + rest
		}
		assert.Equal(t, []string{
			started, finished("INFO", "1s outcome=ok"),
			started, finished("ERROR", `0s outcome=error error="two\nlines"`),
			started, finished("WARN", `0s outcome=invalid error="invalid message"`),
			started, finished("WARN", `0s outcome=denied error="not authorized"`),
			started, finished("WARN", `0s outcome=cancelled error="context canceled"`),
		}, a.log.Lines())

		require.ErrorIs(t, send[retried](t.Context(), a, returning(errBoom)), errBoom)
		assert.Equal(t, 1, strings.Count(a.log.String(), "boom"), "three attempts are one failure")
	})
}

type (
	login   struct{ User, Password string }
	session struct{ Token string }
	gate    struct {
		tags.ResultCommand[login, session]
	}
	loggedGate struct {
		gate
		tags.LogPayload
	}
)

func (l login) LogValue() slog.Value  { return slog.StringValue(l.User) }
func (*session) LogValue() slog.Value { return slog.StringValue("hidden") }

func (gate) Handle(context.Context, login) (session, error) { return session{"secret"}, nil }

func TestPayloadsAreLoggedOnlyOnRequest(t *testing.T) {
	for a, want := range map[*app]string{
		start(t, fxweave.Provide(zero[gate])):                                         "outcome=ok\n",
		start(t, fxweave.Provide(zero[loggedGate])):                                   "outcome=ok message=ann result=hidden\n",
		start(t, fxweave.Provide(zero[gate]), standard.Configure(logging.Payloads())): "outcome=ok message=ann result=hidden\n",
	} {
		require.NoError(t, errOf(bus.Execute[session](t.Context(), a.bus, login{"ann", "secret"})))
		assert.Contains(t, a.log.String(), want)
		assert.NotContains(t, a.log.String(), "secret")
	}
}

func TestAnEventIsOneMessageForAllItsListeners(t *testing.T) {
	var seen []correlation.IDs
	panicking := interceptor.Presend(func(ctx context.Context, _ *interceptor.Invocation, e happened) (context.Context, error) {
		if e == nil {
			panic("boom")
		}
		return ctx, nil
	})
	a := start(t, fxweave.Provide(zero[faultyListener], zero[faultyListener]), fxweave.Contribute(contributor.New("presend", panicking)))
	note := happened(func(ctx context.Context) error { seen = append(seen, correlation.From(ctx)); return nil })
	require.NoError(t, bus.Publish(t.Context(), a.bus, note))
	require.NoError(t, bus.Publish(message.WithHeader(t.Context(), "message-id", "m"), a.bus, note))
	made, given := correlation.IDs{Message: seen[0].Message, Correlation: seen[0].Message}, correlation.IDs{Message: "m", Correlation: "m"}
	assert.NotEmpty(t, made.Message)
	assert.Equal(t, []correlation.IDs{made, made, given, given}, seen)

	require.ErrorAs(t, bus.Publish(t.Context(), a.bus, happened(nil)), new(*interceptor.PanicError))
}
