package standard_test

import (
	"context"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/facade"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

type whoAmI struct{}

// startAccounts has an interceptor at precedence put the principal in the bag of query.
func startAccounts(t *testing.T, key *interceptor.Key[string], precedence int, query tags.QueryFunc[whoAmI, string], opts ...fx.Option) (h handler.Query[whoAmI, string]) {
	t.Helper()
	load := interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		key.Set(call, message.Principal(ctx))
		return next(ctx, call)
	})
	fxtest.New(t, fx.NopLogger, standard.Module, fxweave.Module, fxweave.Provide(query), fx.Populate(&h), fx.Options(opts...),
		fxweave.Contribute(contributor.New("account", load, contributor.Precedence(precedence))))
	return h
}

func TestCacheGivesNobodyWhatCameFromTheBagOfAnother(t *testing.T) {
	for name, c := range map[string]struct {
		precedence int
		vary       func(context.Context) string
		loads      int
		warnings   int
	}{
		"set outside":           {precedence: cache.Precedence - 1, loads: 6, warnings: 1},
		"set outside, and Vary": {precedence: cache.Precedence - 1, vary: message.Principal, loads: 2},
		"set inside":            {precedence: cache.Precedence + 1, loads: 2},
	} {
		t.Run(name, func(t *testing.T) {
			key, loads := interceptor.NewKey[string]("account"), 0
			var log testlog.Log
			h := startAccounts(t, key, c.precedence, func(ctx context.Context, _ whoAmI) (string, error) {
				loads++
				account, _ := key.From(ctx)
				return account, nil
			}, fx.Supply(log.Logger()), fxweave.Provide(func() cache.Factory[whoAmI, string] {
				f := cache.Factory[whoAmI, string]{Key: func(whoAmI) string { return "" }, Vary: c.vary}
				if c.precedence > cache.Precedence {
					f.Headers = []string{message.PrincipalHeader}
				}
				return f
			}))
			for _, user := range []string{"ann", "bob", "ann", "bob", "ann", "bob"} {
				got, err := h.Handle(message.WithHeader(t.Context(), message.PrincipalHeader, user), whoAmI{})
				require.NoError(t, err)
				assert.Equal(t, user, got)
			}
			assert.Equal(t, c.loads, loads)
			assert.Equal(t, c.warnings, strings.Count(log.String(), "put in its bag outside the cache"))
		})
	}
}

func TestCallbackOfRunHasTheBagOfItsHandler(t *testing.T) {
	key, manager := interceptor.NewKey[string]("account"), transaction.SQLManager(testdb.SQLite.Open(t))
	h := startAccounts(t, key, 0, func(ctx context.Context, _ whoAmI) (account string, err error) {
		err = transaction.Run(ctx, manager, nil, func(ctx context.Context) error {
			return transaction.Run(ctx, manager, nil, func(ctx context.Context) error { account, _ = key.From(ctx); return nil })
		})
		return account, err
	}, fx.Supply(slog.New(slog.DiscardHandler)))
	got, err := h.Handle(message.WithHeader(t.Context(), message.PrincipalHeader, "ann"), whoAmI{})
	require.NoError(t, err)
	assert.Equal(t, "ann", got)
}

type (
	keeper interface {
		Keep(context.Context) (context.Context, error)
	}
	plainKeeper struct{}
	wovenKeeper struct {
		*facade.Weaver
		keep func(context.Context, struct{}) (context.Context, error)
	}
)

func (plainKeeper) Keep(ctx context.Context) (context.Context, error) { return ctx, nil }
func (k wovenKeeper) Keep(ctx context.Context) (context.Context, error) {
	return k.keep(ctx, struct{}{})
}

func TestContextThatAMethodHasKeptHasNoBag(t *testing.T) {
	var k keeper
	key := interceptor.NewKey[string]("account")
	weave := container.Facade(func(w *facade.Weaver, target keeper) keeper {
		return wovenKeeper{w, facade.Func(w, facade.Method{Name: "Keep"}, func(ctx context.Context, _ struct{}) (context.Context, error) { return target.Keep(ctx) })}
	})
	h := startAccounts(t, key, 0, func(ctx context.Context, _ whoAmI) (string, error) {
		kept, err := k.Keep(ctx)
		_, own := key.From(ctx)
		_, leaked := key.From(kept)
		assert.Equal(t, []bool{true, false}, []bool{own, leaked})
		return "", err
	}, fx.Supply(slog.New(slog.DiscardHandler)), fx.Provide(func() keeper { return plainKeeper{} }), fxweave.Decorate(weave), fx.Populate(&k))
	_, err := h.Handle(t.Context(), whoAmI{})
	require.NoError(t, err)
}
