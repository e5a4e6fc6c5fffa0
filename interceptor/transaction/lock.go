package transaction

import (
	"context"
	"slices"
	"sync"
)

// contextMutex is a first-come, first-served mutex that a caller can give up waiting for.
// Unlike a channel, its zero value works, and it allocates only when there is a wait.
type contextMutex struct {
	mu      sync.Mutex
	locked  bool
	waiters []chan struct{} // closing one hands it the lock
}

func (m *contextMutex) Lock() { _ = m.LockContext(context.Background()) }

// LockContext fails only if it has to wait, and ctx ends first.
func (m *contextMutex) LockContext(ctx context.Context) error {
	m.mu.Lock()
	if !m.locked {
		m.locked = true
		m.mu.Unlock()
		return nil
	}
	granted := make(chan struct{})
	m.waiters = append(m.waiters, granted)
	m.mu.Unlock()

	select {
	case <-granted:
		return nil
	case <-ctx.Done():
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	n := slices.Index(m.waiters, granted)
	if n < 0 { // the lock was granted meanwhile
		return nil
	}
	m.waiters = slices.Delete(m.waiters, n, n+1)
	return ctx.Err()
}

func (m *contextMutex) TryLock() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	wasFree := !m.locked
	m.locked = true
	return wasFree
}

func (m *contextMutex) Unlock() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.waiters) == 0 {
		m.locked = false
		return
	}
	close(m.waiters[0])
	m.waiters = slices.Delete(m.waiters, 0, 1)
}
