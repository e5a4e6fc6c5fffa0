package cache

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// InvalidationPrecedence places an [Invalidation] inside the transaction and outside the inbox,
// so that a duplicate makes up for a process that died just after its commit.
const InvalidationPrecedence = transaction.Precedence + 50

// Invalidation says that the command or event M changes the result of a query Q. Give its
// constructor to Provide, and each call of M's handler, nested or not, is followed by
// [Invalidate]. Start-up fails if Q has no [Factory].
type Invalidation[M, Q any] struct {
	// Query returns the query whose result the message changes.
	Query func(M) Q
}

// CompanionOf implements [contributor.Companion].
func (Invalidation[M, Q]) CompanionOf() reflect.Type { return reflect.TypeFor[M]() }

// invalidation is an Invalidation of any types.
type invalidation interface {
	check(*Cache) error
	apply(context.Context, *Cache, *interceptor.Invocation) error
}

func (i Invalidation[M, Q]) check(c *Cache) error {
	if i.Query == nil {
		return fmt.Errorf("a %T has no Query: set a function that returns the query to invalidate", i)
	}
	if _, err := lookup[invalidator[Q], Q](c); err != nil {
		return fmt.Errorf("there is a %T, but %w", i, err)
	}
	return nil
}

func (i Invalidation[M, Q]) apply(ctx context.Context, c *Cache, call *interceptor.Invocation) error {
	message, _ := interceptor.MessageAs[M](call) // the companion was matched by this type
	return Invalidate(ctx, c, i.Query(message))
}

// invalidating also acts after a failure, which with no transaction may have written something.
func (c *Cache) invalidating(all []invalidation) interceptor.Func {
	return func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) (err error) {
		defer func() {
			for _, i := range all {
				if failure := i.apply(ctx, c, call); failure != nil {
					err = errors.Join(err, failure)
				}
			}
		}()
		return next(ctx, call)
	}
}
