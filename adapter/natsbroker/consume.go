package natsbroker

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/fxweave/fxweave/adapter/broker"
)

// Consume implements [broker.Broker] with the durable consumer "Consumer~name", in which
// the name's dots are tildes too. If that is missing, now or later, it is created and
// begins with the stream's oldest message.
func (b *Broker) Consume(ctx context.Context, name string, handle func(context.Context, broker.Message) error) (stop func(context.Context) error, err error) {
	c, err := b.newConsumption(name, handle)
	if err == nil {
		err = c.start(ctx)
	}
	if err != nil {
		return nil, b.errorf("consume %q: %w", name, err)
	}
	return func(ctx context.Context) error {
		if err := c.stop(ctx); err != nil {
			return b.errorf("stop consuming %q: running calls were cancelled, and their messages will come again: %w", name, err)
		}
		return nil
	}, nil
}

// consumeLoop is one call of Consume. It asks for no more messages than it has idle
// workers, so none waits in a buffer while its ack wait runs out.
type consumeLoop struct {
	connManager            *connManager
	name, subject, durable string
	handle                 func(context.Context, broker.Message) error
	log                    *slog.Logger
	healthLog              *healthLog
	existed                bool // the consumer was there at the last look

	busy  chan struct{} // a token for each worker that has a message, or has asked for one
	calls sync.WaitGroup

	pulling, handling         context.Context
	stopPulling, stopHandling context.CancelFunc
	done                      chan struct{}
}

// source is a consumer as it was found in one session.
type source struct {
	session *session
	config  jetstream.ConsumerConfig
}

func (b *Broker) newConsumption(name string, handle func(context.Context, broker.Message) error) (*consumeLoop, error) {
	l := b.connManager.Load()
	subject, err := b.config.subject(name)
	switch {
	case err != nil:
		return nil, err
	case b.config.Consumer == "":
		return nil, errors.New("Config.Consumer is empty: set it to a lasting name for this application")
	case handle == nil:
		return nil, errors.New("handle is nil: pass a function")
	case l == nil:
		return nil, errNotRunning
	}
	durable := b.config.durable(name)
	log := b.log.With("consumer", durable)
	return &consumeLoop{
		connManager: l, name: name, subject: subject, durable: durable, handle: handle,
		log: log, healthLog: &healthLog{log: log, activity: "consuming"},
		busy: make(chan struct{}, b.config.Workers), done: make(chan struct{}),
	}, nil
}

func (c *consumeLoop) start(ctx context.Context) error {
	var src *source
	if s, _, _ := c.connManager.current(); s != nil {
		var err error
		if src, err = c.find(ctx, s); err != nil && (ctx.Err() != nil || !isOutage(err)) {
			return err
		}
	}
	c.handling, c.stopHandling = context.WithCancel(c.connManager.ctx)
	c.pulling, c.stopPulling = context.WithCancel(c.handling)
	go func() {
		c.run(c.pulling, src)
		c.calls.Wait()
		close(c.done)
	}()
	return nil
}

func (c *consumeLoop) stop(ctx context.Context) error {
	defer c.stopHandling()
	c.stopPulling()
	return wait(ctx, c.done)
}

// run consumes until ctx ends. src is nil if the consumer has yet to be found.
func (c *consumeLoop) run(ctx context.Context, src *source) {
	for ; ctx.Err() == nil; src = nil {
		s, err := c.connManager.await(ctx)
		if err != nil {
			return
		}
		if src == nil || src.session != s {
			src, err = c.find(ctx, s)
		}
		for err == nil {
			err = c.pull(ctx, src)
		}
		if ctx.Err() == nil && s.ctx.Err() == nil { // the connManager reports the end of a session
			c.healthLog.report(err)
		}
		select {
		case <-time.After(retryWait):
		case <-ctx.Done():
		}
	}
}

func (c *consumeLoop) find(ctx context.Context, s *session) (*source, error) {
	ctx, release := s.bound(ctx)
	defer release()
	var consumer jetstream.Consumer
	err := setUp(ctx, s.js, func(ctx context.Context) (err error) {
		// The session's copy may be old, and a refusal must end once the stream is mended.
		if checkReachable(s.stream, c.subject) != nil {
			stream, err := s.js.Stream(ctx, s.stream.Name)
			if err != nil {
				return err
			}
			if err := checkReachable(stream.CachedInfo().Config, c.subject); err != nil {
				return err
			}
		}
		consumer, err = c.connManager.config.ensureConsumer(ctx, s.js, c.durable, c.subject, c.missing)
		return err
	})
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		s.end(err) // so that the stream is checked again
	}
	if err != nil {
		return nil, err
	}
	c.existed = true
	src := &source{session: s, config: consumer.CachedInfo().Config}
	c.healthLog.warn("the consumer", consumerRisks(src.config, s.stream))
	return src, nil
}

func (c *consumeLoop) missing() {
	if c.existed {
		c.log.Error("natsbroker: the consumer was deleted, and a new one begins with the stream's oldest message")
	}
	c.existed = false
}
