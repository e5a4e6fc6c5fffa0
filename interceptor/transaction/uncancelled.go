package transaction

import (
	"context"
	"time"
)

// uncancelled is [context.WithoutCancel] as a type, so that it can be a field of a tree.
type uncancelled struct{ context.Context }

func (*uncancelled) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*uncancelled) Done() <-chan struct{}       { return nil }
func (*uncancelled) Err() error                  { return nil }
func (*uncancelled) String() string              { return "transaction.WithoutCancel" }
