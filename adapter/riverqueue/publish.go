package riverqueue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/message"
)

// Publish stages m for the unnamed broker, in the transaction of ctx. With no transaction
// it is durable when Publish returns. It does not wait for the broker, or need it to be up.
//
// One transaction's messages reach a broker in the order of publishing. Those of different
// transactions may pass each other. No handler of this process is called, except through
// a [Subscription], and Presend interceptors run where the message is consumed.
func (q *Queue) Publish(ctx context.Context, m message.Named) error { return q.PublishTo(ctx, "", m) }

// PublishTo is [Queue.Publish] for a named broker.
func (q *Queue) PublishTo(ctx context.Context, broker string, m message.Named) error {
	return q.PublishWith(ctx, m, PublishOptions{Broker: broker})
}

// PublishOptions are those of [Queue.PublishWith].
type PublishOptions struct {
	// Broker is the name of the connection, or "" for the unnamed one.
	Broker string

	// Delay and Key are as in [EnqueueOptions]. A message with either is stored by itself, so it has no place
	// in the order of its transaction's messages, and no broadcast waits for it.
	Delay time.Duration
	Key   string

	// Format writes the message for another system, in place of the envelope. With a Format,
	// Topic can stand in for the message's name as what it is published under.
	Format *broker.Format
	Topic  string
}

// PublishWith is [Queue.Publish] with options.
func (q *Queue) PublishWith(ctx context.Context, m message.Named, opts PublishOptions) error {
	b := q.brokers[opts.Broker]
	if b == nil {
		return fmt.Errorf("riverqueue: there is no broker named %q, only %q: add natsbroker.Module, or one to Config.Brokers",
			opts.Broker, slices.Sorted(maps.Keys(q.brokers)))
	}
	if message.OriginOf(ctx) == message.WebSocket && !q.config.PublishFromWebSocket {
		return errors.New("riverqueue: a call from a WebSocket may not publish to a broker: set Config.PublishFromWebSocket to allow it")
	}
	if opts.Format != nil && opts.Format.Encode == nil {
		return fmt.Errorf("riverqueue: the Format for a %T has no Encode: give it one", m)
	}
	if err := checkTopic(opts.Topic, opts.Format); err != nil {
		return fmt.Errorf("riverqueue: publishing a %T: %w", m, err)
	}
	return q.produce(ctx, operation{"create", systemOf(b), opts.Topic}, "", m, func(ctx context.Context, s sealed) (err error) {
		p := publication{Broker: opts.Broker, sealed: s}
		if opts.Format != nil {
			if p, err = encode(p, opts.Format); err != nil {
				return fmt.Errorf("riverqueue: encoding a %T: %w", m, err)
			}
			p.Name = cmp.Or(opts.Topic, p.Name)
		}
		q.tracked.staged(p.ID, m)
		if opts.Delay <= 0 && opts.Key == "" {
			return q.addToOutbox(ctx, outgoing{publication: &p})
		}
		job := outboxJob{Messages: []publication{p}, Key: storedKey(ctx, s.Name, opts.Key, &opts.Broker)}
		_, err = q.stageOutbox(ctx, job.in(outboxQueue(opts.Broker), opts.Delay))
		return err
	})
}
