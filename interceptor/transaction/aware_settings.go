package transaction

import (
	"database/sql"
	"time"
)

// idleHandles is so many that a handle is closed only because of a setting of the application's.
const idleHandles = 1 << 20

// An application may change settings on the aware pool, where they would apply to mere handles.
// database/sql reports only the limit on open connections. The other settings show when they close
// a handle, and are passed on to the real pool then.
type settings struct {
	seen               sql.DBStats
	lifetime, idleTime time.Duration
}

// passOnLimit moves a limit to the real pool. A limit on handles would deadlock: a transaction
// could wait for a handle whose holder waits for the transaction's connection.
func (p *awarePool) passOnLimit() {
	if p.outer.Stats().MaxOpenConnections == 0 {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if limit := p.outer.Stats().MaxOpenConnections; limit > 0 {
		p.real.SetMaxOpenConns(limit)
		p.outer.SetMaxOpenConns(0)
	}
}

// passOnClosing looks at why h is being closed.
func (p *awarePool) passOnClosing(h *handle) {
	p.mu.Lock()
	defer p.mu.Unlock()
	s, now := &p.settings, p.outer.Stats()
	if age := time.Since(h.created); now.MaxLifetimeClosed > s.seen.MaxLifetimeClosed && (s.lifetime == 0 || age < s.lifetime) {
		s.lifetime = age
		p.real.SetConnMaxLifetime(age)
	}
	if idle := time.Since(h.putBack); now.MaxIdleTimeClosed > s.seen.MaxIdleTimeClosed && (s.idleTime == 0 || idle < s.idleTime) {
		s.idleTime = idle
		p.real.SetConnMaxIdleTime(idle)
	}
	if now.MaxIdleClosed > s.seen.MaxIdleClosed {
		p.real.SetMaxIdleConns(now.Idle)
	}
	s.seen = now
}
