package transaction

import (
	"context"
	"database/sql"
	"sync"
	"time"
)

// idleHandles is the aware pool's limit on idle handles. It is too high to reach, so a handle is closed only
// by a setting that the application has made.
const idleHandles = 1 << 20

// An application may change settings on the aware pool, where they would apply to mere handles.
// database/sql reports only the limit on open connections. The other settings show when they close
// a handle, and are passed on to the real pool then.
type settings struct {
	// mu is locked before database/sql's own lock. The awarePool's mu is locked after that, so it cannot serve
	// here.
	mu                 sync.Mutex
	seen               sql.DBStats
	limit              int
	lifetime, idleTime time.Duration
}

// passOnLimit moves a limit to the real pool. A limit on handles would deadlock: a transaction
// could wait for a handle whose holder waits for the transaction's connection.
func (p *awarePool) passOnLimit() (idle int) {
	stats := p.outer.Stats()
	if stats.MaxOpenConnections == 0 {
		return stats.Idle
	}
	s := &p.settings
	s.mu.Lock()
	defer s.mu.Unlock()
	if limit := p.outer.Stats().MaxOpenConnections; limit > 0 {
		s.limit = limit
		p.real.SetMaxOpenConns(limit)
		p.outer.SetMaxOpenConns(0)
	}
	return stats.Idle
}

type spareKey struct{}

// handleTaken passes on a new limit, and keeps one idle handle in reserve. With no idle handle, the first
// caller after SetMaxOpenConns would block inside database/sql, before this package could move the limit.
func (p *awarePool) handleTaken(ctx context.Context) {
	if p.passOnLimit() > 0 || !p.ownsReal || ctx.Value(spareKey{}) != nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Millisecond) // a limit may have come just now
	defer cancel()
	if spare, err := p.outer.Conn(context.WithValue(ctx, spareKey{}, true)); err == nil {
		_ = spare.Close() // a pool takes its connection back without fail
	}
}

// handleClosed is called under the lock of h's connection. database/sql may be waiting for that lock
// while it holds the pool's, which Stats needs. So this waits for passOnClosing only for a moment.
func (p *awarePool) handleClosed(h *handle) {
	age, idle, done := time.Since(h.created), time.Since(h.putBack), make(chan struct{})
	go func() {
		defer close(done)
		p.passOnClosing(age, idle)
	}()
	select {
	case <-done:
	case <-time.After(10 * time.Millisecond):
	}
}

// passOnClosing looks at why a handle of that age, and idle for so long, has been closed.
func (p *awarePool) passOnClosing(age, idle time.Duration) {
	s := &p.settings
	s.mu.Lock()
	defer s.mu.Unlock()
	now := p.outer.Stats()
	tooOld, tooIdle := now.MaxLifetimeClosed > s.seen.MaxLifetimeClosed, now.MaxIdleTimeClosed > s.seen.MaxIdleTimeClosed
	if tooOld && !tooIdle && (s.lifetime == 0 || age < s.lifetime) {
		s.lifetime = age
		p.real.SetConnMaxLifetime(age)
	}
	if tooIdle && !tooOld && (s.idleTime == 0 || idle < s.idleTime) {
		s.idleTime = idle
		p.real.SetConnMaxIdleTime(idle)
	}
	// SetMaxOpenConns also lowers the idle limit. Do not mistake that for a call of SetMaxIdleConns.
	if now.MaxIdleClosed > s.seen.MaxIdleClosed && (s.limit == 0 || now.Idle < s.limit) {
		p.real.SetMaxIdleConns(now.Idle)
	}
	s.seen = now
}
