package natsbroker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// connManager keeps a session open from Start to Stop. Reconnecting is left to nats.go. What
// remains is to dial until that first succeeds, to dial again if nats.go closes for good
// (as it does on a server error that it does not know), and to check the stream each time.
type connManager struct {
	config    Config
	options   nats.Options
	healthLog *healthLog

	ctx    context.Context // ends at Stop
	cancel context.CancelCauseFunc
	closed chan struct{}

	// Only start, and then maintain, uses these.
	conn    *nats.Conn
	status  chan nats.Status
	existed bool // the stream was there at the last look

	mu      sync.Mutex
	session *session
	problem error         // why there is no session
	changed chan struct{} // closed when the two above are replaced
}

func newConnManager(config Config, options nats.Options, log *slog.Logger) *connManager {
	l := &connManager{
		config: config, options: options, healthLog: &healthLog{log: log, activity: "the connection"},
		closed: make(chan struct{}), changed: make(chan struct{}), problem: nats.ErrDisconnected,
	}
	l.ctx, l.cancel = context.WithCancelCause(context.Background())
	l.healthLog.listen(&l.options)
	return l
}

func (l *connManager) start(ctx context.Context) error {
	s, err := l.open(ctx)
	if err != nil && ctx.Err() != nil {
		err = ctx.Err()
	} else if err == nil || isOutage(err) {
		l.announce(s, err)
		go l.maintain(s)
		return nil
	}
	l.cancel(errNotRunning)
	l.close()
	return err
}

func (l *connManager) stop(ctx context.Context) error {
	l.cancel(errNotRunning)
	return wait(ctx, l.closed)
}

func (l *connManager) maintain(s *session) {
	defer l.close()
	for {
		if s != nil {
			select {
			case <-l.status:
				s.end(nats.ErrDisconnected)
			case <-s.ctx.Done():
			}
		} else {
			select {
			case <-l.status:
			case <-time.After(retryWait):
			case <-l.ctx.Done():
			}
		}
		if l.ctx.Err() != nil {
			return
		}
		var err error
		s, err = l.open(l.ctx)
		l.announce(s, err)
	}
}

func (l *connManager) open(ctx context.Context) (*session, error) {
	if l.conn == nil || l.conn.IsClosed() {
		conn, err := l.options.Connect()
		if err != nil {
			return nil, explainConnect(err)
		}
		l.conn, l.status = conn, conn.StatusChanged(nats.CONNECTED, nats.RECONNECTING, nats.CLOSED)
	}
	for len(l.status) > 0 {
		<-l.status // older than the check below
	}
	if !l.conn.IsConnected() {
		return nil, nats.ErrDisconnected
	}
	js, err := jetstream.New(l.conn)
	if err != nil {
		return nil, err
	}
	var info *jetstream.StreamInfo
	err = setUp(ctx, js, func(ctx context.Context) (err error) {
		info, err = l.config.ensureStream(ctx, js, l.missing)
		return err
	})
	if err != nil {
		return nil, err
	}
	l.existed = true
	l.healthLog.warn("the stream", l.config.streamRisks(info))
	s := &session{js: js, stream: info.Config}
	s.ctx, s.end = context.WithCancelCause(l.ctx)
	return s, nil
}

func (l *connManager) missing() {
	if l.existed {
		l.healthLog.log.Error("natsbroker: the stream was deleted with its messages, and an empty one takes its place")
	}
	l.existed = false
}

func (l *connManager) announce(s *session, problem error) {
	if l.ctx.Err() == nil {
		l.healthLog.report(problem)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.changed)
	l.session, l.problem, l.changed = s, problem, make(chan struct{})
}

// current returns the session, or else why there is none and what to wait on.
func (l *connManager) current() (_ *session, changed <-chan struct{}, _ error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.session == nil {
		return nil, l.changed, l.problem
	}
	if err := context.Cause(l.session.ctx); err != nil {
		return nil, l.changed, err
	}
	return l.session, nil, nil
}

func (l *connManager) await(ctx context.Context) (*session, error) {
	for {
		s, changed, problem := l.current()
		if s != nil {
			return s, nil
		}
		select {
		case <-changed:
		case <-l.ctx.Done():
			return nil, errNotRunning
		case <-ctx.Done():
			return nil, fmt.Errorf("%w (waiting ended: %w)", problem, ctx.Err())
		}
	}
}

func (l *connManager) close() {
	defer close(l.closed)
	if l.conn == nil {
		return
	}
	defer l.conn.Close()
	if l.conn.IsConnected() {
		if err := l.conn.FlushTimeout(time.Second); err != nil && !errors.Is(err, nats.ErrConnectionClosed) {
			l.healthLog.log.Warn("natsbroker: the last acknowledgements may be lost, and their messages come again", "error", err)
		}
	}
}

func wait(ctx context.Context, done <-chan struct{}) error {
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
