package wshub

import "sync"

// outgoing is a frame that waits to be written.
type outgoing struct {
	frame []byte
	reply bool
}

// backlog is what waits to be written to one client. Adding to it never blocks.
//
// It is bounded in bytes and not in frames: the many small pushes of one transaction
// arrive faster than even a healthy client is written to. Replies do not count, since
// a connection has at most one waiting.
type backlog struct {
	limit int
	ready chan struct{} // holds a token if there may be something new to take

	mu     sync.Mutex
	frames []outgoing
	bytes  int // of the pushes that are not written yet, taken or not
	ended  bool
	owed   bool // a reply is still to be added
}

func newBacklog(limit int) *backlog { return &backlog{limit: limit, ready: make(chan struct{}, 1)} }

// addPush reports false if the backlog is full. It takes a frame of any size while
// it is not, so that one large push drops nobody.
func (b *backlog) addPush(frame []byte) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.bytes >= b.limit {
		return false
	}
	b.bytes += len(frame)
	b.frames = append(b.frames, outgoing{frame: frame})
	b.signal()
	return true
}

// oweReply keeps the backlog from ending before the next addReply.
func (b *backlog) oweReply() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.owed = true
}

func (b *backlog) addReply(frame []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.frames = append(b.frames, outgoing{frame: frame, reply: true})
	b.owed = false
	b.signal()
}

// end makes the next take the last, unless a reply is owed.
func (b *backlog) end() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.ended = true
	b.signal()
}

func (b *backlog) signal() {
	select {
	case b.ready <- struct{}{}:
	default:
	}
}

func (b *backlog) take() (frames []outgoing, last bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	frames, b.frames = b.frames, nil
	return frames, b.ended && !b.owed
}

// pushWritten makes room.
func (b *backlog) pushWritten(frame []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.bytes -= len(frame)
}
