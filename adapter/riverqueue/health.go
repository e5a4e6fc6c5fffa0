package riverqueue

import (
	"context"
	"errors"
	"fmt"

	"github.com/fxweave/fxweave/adapter/health"
)

// Health returns the check "queue", which [Module] offers. It fails unless the queue runs and PostgreSQL answers.
// It asks on the queue's own connections, so handlers that keep the application's pool busy do not fail it.
func (q *Queue) Health() health.Check {
	return health.Check{Name: "queue", Run: func(ctx context.Context) error {
		db := q.running.Load()
		if db == nil {
			return errors.New("riverqueue: the queue is not running")
		}
		if db.postgres == nil { // SQLite has no server to lose, and a transaction may hold its only connection
			return nil
		}
		if err := db.postgres.Ping(ctx); err != nil {
			return fmt.Errorf("riverqueue: %w", err)
		}
		return nil
	}}
}
