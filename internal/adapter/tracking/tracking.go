// Package tracking is what package queuetest needs of a queue, so that riverqueue need not export it.
package tracking

import "context"

// Queue is a queue under test.
type Queue interface {
	// Pending describes each piece of work that is unfinished and not delayed. It also
	// returns a count that has grown if any work has begun or ended since an earlier call.
	Pending(context.Context) (pending []string, activity int, err error)

	// Delayed returns the messages that wait for a time of their own.
	Delayed(context.Context) ([]any, error)

	// TakePublished returns the messages that brokers have accepted since its last call.
	TakePublished() []any

	// Release makes every message due.
	Release(context.Context) error

	// Tick queues the message of a schedule, for its next tick.
	Tick(ctx context.Context, schedule string) error
}
