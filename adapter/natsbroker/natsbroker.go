package natsbroker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"

	"github.com/nats-io/nats.go"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/internal/wiring/logs"
)

// Broker is one connection to NATS. It is safe for concurrent use.
type Broker struct {
	config  Config
	options nats.Options
	log     *slog.Logger

	connManager atomic.Pointer[connManager] // nil unless running
}

var _ broker.Broker = (*Broker)(nil)

var errNotRunning = errors.New("the connection is not running: use it between Start and Stop")

// New checks config and returns a broker that has not connected yet.
func New(config Config) (*Broker, error) {
	b := &Broker{config: config.withDefaults()}
	b.log = logs.OrDefault(config.Logger).With("stream", config.Stream)
	if config.Name != "" {
		b.log = b.log.With("connection", config.Name)
	}
	var err error
	if b.options, err = b.config.clientOptions(); err == nil {
		err = b.config.check()
	}
	if err != nil {
		return nil, b.errorf("%w", err)
	}
	return b, nil
}

// Name returns Config.Name.
func (b *Broker) Name() string { return b.config.Name }

// MessagingSystem returns "nats", for the messaging.system attribute of spans.
func (*Broker) MessagingSystem() string { return "nats" }

// Start connects, and checks or creates the stream. It fails if the server refuses. If
// the server is out of reach, it returns nil and goes on trying until [Broker.Stop].
func (b *Broker) Start(ctx context.Context) error {
	l := newConnManager(b.config, b.options, b.log)
	if !b.connManager.CompareAndSwap(nil, l) {
		l.cancel(nil)
		return b.errorf("Start was called twice: call Stop first")
	}
	if err := l.start(ctx); err != nil {
		b.connManager.CompareAndSwap(l, nil)
		return b.errorf("start: %w", err)
	}
	return nil
}

// Stop sends the last acknowledgements and closes the connection. Stop consuming first:
// calls of handle that still run are cancelled, and their messages come again.
func (b *Broker) Stop(ctx context.Context) error {
	if l := b.connManager.Swap(nil); l != nil {
		if err := l.stop(ctx); err != nil {
			return b.errorf("stop: the connection is still closing: %w", err)
		}
	}
	return nil
}

// Health returns the check "nats", followed by Config.Name if there is one. [Module] offers it. It fails unless the
// server answers and the stream was found in order. It is optional, since messages wait in the outbox meanwhile.
func (b *Broker) Health() health.Check {
	return health.Check{Name: strings.TrimSpace("nats " + b.config.Name), Optional: true, Run: func(ctx context.Context) error {
		if err := b.ping(ctx); err != nil {
			return b.errorf("%w", err)
		}
		return nil
	}}
}

func (b *Broker) ping(ctx context.Context) error {
	l := b.connManager.Load()
	if l == nil {
		return errNotRunning
	}
	s, _, err := l.current()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, nats.DefaultTimeout) // the flush needs a deadline
	defer cancel()
	return s.js.Conn().FlushWithContext(ctx)
}

func (b *Broker) errorf(format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	if b.config.Name == "" {
		return fmt.Errorf("natsbroker: %w", err)
	}
	return fmt.Errorf("natsbroker %q: %w", b.config.Name, err)
}
