package wshub

import "sync"

// audience is whom a push is for. Its kind keeps a room apart from a user of the
// same name.
type audience struct{ kind, name string }

// The kinds are part of the stored payload.
const (
	roomKind = "room"
	userKind = "user"
)

// members indexes this process's connections by audience.
type members struct {
	mu sync.RWMutex
	of map[audience]map[*conn]struct{}
}

func (m *members) add(a audience, c *conn) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.of == nil {
		m.of = map[audience]map[*conn]struct{}{}
	}
	if m.of[a] == nil {
		m.of[a] = map[*conn]struct{}{}
	}
	m.of[a][c] = struct{}{}
}

func (m *members) remove(a audience, c *conn) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.of[a], c)
	if len(m.of[a]) == 0 {
		delete(m.of, a)
	}
}

// push queues frame for each member of a. They share its bytes.
func (m *members) push(a audience, frame []byte) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for c := range m.of[a] {
		if !c.backlog.addPush(frame) {
			c.cut(errBacklog)
		}
	}
}
