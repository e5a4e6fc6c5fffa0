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

// Invalidation says that the command or event M changes results of the query Q. Give its
// constructor to Provide, and each call of M's handler, nested or not, is followed by the
// invalidations. Set one field or several. Start-up fails if Q has no [Factory] that allows them.
type Invalidation[M, Q any] struct {
	// Query returns the query whose result the message changes. See [Invalidate].
	Query func(M) Q

	// Queries is Query for any number of them.
	Queries func(M) []Q

	// Tags returns the tags of the results that the message changes. See [InvalidateTags].
	Tags func(context.Context, M) []string

	// All says that the message may change any result of Q. See [InvalidateAll].
	All bool
}

// CompanionOf implements [contributor.Companion].
func (Invalidation[M, Q]) CompanionOf() reflect.Type { return reflect.TypeFor[M]() }

// invalidation is an Invalidation of any types.
type invalidation interface {
	check(*Cache) error
	scope(*Cache) []change
	changes(context.Context, *Cache, *interceptor.Invocation) []change
}

func (i Invalidation[M, Q]) check(c *Cache) error {
	if i.Query == nil && i.Queries == nil && i.Tags == nil && !i.All {
		return fmt.Errorf("a %T has no Query: set a function that returns the query to invalidate, or Queries, Tags or All", i)
	}
	q, err := lookup[invalidator[Q], Q](c)
	if err == nil && i.All {
		_, err = q.shared().removalOfAll()
	}
	if err == nil && i.Tags != nil && !q.shared().tagged {
		err = fmt.Errorf("the results of %v have no tags: set Tags in its cache.Factory", reflect.TypeFor[Q]())
	}
	if err != nil {
		return fmt.Errorf("there is a %T, but %w", i, err)
	}
	return nil
}

// scope returns a change without a key for the query type, and another if there are tags.
func (i Invalidation[M, Q]) scope(c *Cache) []change {
	q, _ := lookup[invalidator[Q], Q](c) // see check
	if i.Tags != nil {
		return []change{{query: q.shared()}, {}}
	}
	return []change{{query: q.shared()}}
}

func (i Invalidation[M, Q]) changes(ctx context.Context, c *Cache, call *interceptor.Invocation) (changes []change) {
	message, _ := interceptor.MessageAs[M](call) // the companion was matched by this type
	q, _ := lookup[invalidator[Q], Q](c)         // see check
	if i.Query != nil {
		changes = append(changes, q.removalOf(i.Query(message)))
	}
	if i.Queries != nil {
		for _, query := range i.Queries(message) {
			changes = append(changes, q.removalOf(query))
		}
	}
	if i.Tags != nil {
		changes = append(changes, removalsOfTags(i.Tags(ctx, message))...)
	}
	if i.All {
		all, _ := q.shared().removalOfAll()
		changes = append(changes, all)
	}
	return changes
}

// invalidating returns the interceptor that invalidates after a call. It does so after a failure too, since a
// handler with no transaction may have written something.
func (c *Cache) invalidating(all []invalidation) interceptor.Func {
	return func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) (err error) {
		if c.anyReference { // the handler may read what it has just written
			for _, i := range all {
				c.noteInTransaction(ctx, i.scope(c))
			}
		}
		defer func() {
			var changes []change
			for _, i := range all {
				changes = append(changes, i.changes(ctx, c, call)...)
			}
			if failure := c.change(ctx, changes...); failure != nil {
				err = errors.Join(err, failure)
			}
		}()
		return next(ctx, call)
	}
}
