package transaction

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// Run runs fn in a transaction of manager, as if fn were a command: it joins the transaction of
// ctx if there is one, and otherwise begins its own. Hooks, cache invalidations and queued
// messages wait for the commit. options may be nil.
//
//	func (s *Store) RunInTx(ctx context.Context, fn func(context.Context) error) error {
//		return transaction.Run(ctx, transaction.SQLManager(s.db), nil, fn)
//	}
//
// A handler that fn calls joins the transaction, and is outermost if it would be without Run.
// A failure that cannot be returned, such as a hook's, goes to [slog.Default].
func Run(ctx context.Context, manager Manager, options *sql.TxOptions, fn func(context.Context) error) error {
	if err := checkManager(manager); err != nil {
		return fmt.Errorf("transaction.Run: %w", err)
	}
	// Like the bus, Run is a dispatch: it makes a call tree, and adds nothing to the depth.
	h := &handler.Description{Name: "transaction.Run", Kind: handler.KindCommand, Message: reflect.TypeFor[callback](), Dispatch: true}
	b := &boundary{handler: h, manager: manager, logger: slog.Default(), failed: FailureTest(h), writes: true, caller: ctx}
	if options != nil {
		b.options = *options
	}
	chain := interceptor.Chain{Handler: h, Links: []interceptor.Link{{Name: h.Name, Interceptor: b, Nested: true}}}
	return interceptor.WrapCommand(callbackRunner{}, chain).Handle(ctx, fn)
}

type (
	callback       func(context.Context) error
	callbackRunner struct{}
)

func (callbackRunner) Handle(ctx context.Context, fn callback) error { return fn(ctx) }
