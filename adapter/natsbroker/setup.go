package natsbroker

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// setUp runs step within the time limit, and explains the refusals that any step may meet.
func setUp(ctx context.Context, js jetstream.JetStream, step func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	before := js.Conn().LastError()
	err := step(ctx)
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return cmp.Or(denial(js.Conn(), before), err)
	case isAny(err, nats.ErrNoResponders, jetstream.ErrJetStreamNotEnabled, jetstream.ErrJetStreamNotEnabledForAccount):
		return fmt.Errorf("JetStream is off: run the server with -js, and enable it for the account: %w", err)
	}
	return err
}

// ensureStream calls onMissing before it creates the stream.
func (c Config) ensureStream(ctx context.Context, js jetstream.JetStream, onMissing func()) (*jetstream.StreamInfo, error) {
	subjects := c.Prefix + ".>"
	stream, err := js.Stream(ctx, c.Stream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if !c.CreateStream {
			return nil, fmt.Errorf("stream %s is missing: create it on the subjects %s, or set Config.CreateStream: %w", c.Stream, subjects, err)
		}
		onMissing()
		stream, err = js.CreateStream(ctx, jetstream.StreamConfig{Name: c.Stream, Subjects: []string{subjects}, Storage: jetstream.FileStorage})
		if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
			stream, err = js.Stream(ctx, c.Stream) // someone else was first
		} else if err != nil && !isOutage(err) {
			return nil, fmt.Errorf("cannot create stream %s on the subjects %s: check Config.Prefix and the account's limits: %w", c.Stream, subjects, err)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("set up stream %s: %w", c.Stream, err)
	}
	return stream.CachedInfo(), c.checkStream(stream.CachedInfo().Config)
}

// ensureConsumer calls onMissing before it creates the consumer.
func (c Config) ensureConsumer(ctx context.Context, js jetstream.JetStream, durable, subject string, onMissing func()) (jetstream.Consumer, error) {
	consumer, err := js.Consumer(ctx, c.Stream, durable)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		onMissing()
		consumer, err = js.CreateConsumer(ctx, c.Stream, jetstream.ConsumerConfig{
			Durable:       durable,
			FilterSubject: subject,
			DeliverPolicy: jetstream.DeliverAllPolicy,
			AckPolicy:     jetstream.AckExplicitPolicy,
			AckWait:       cmp.Or(c.RedeliverAfter, defaultAckWait),
			MaxDeliver:    -1,
		})
		if errors.Is(err, jetstream.ErrConsumerExists) {
			consumer, err = js.Consumer(ctx, c.Stream, durable) // someone else was first
		}
	}
	if err != nil && !errors.Is(err, jetstream.ErrNotPullConsumer) {
		return nil, fmt.Errorf("set up consumer %s: %w", durable, err)
	}
	if err == nil {
		err = checkConsumer(consumer.CachedInfo().Config, subject)
	}
	if err != nil {
		return nil, fmt.Errorf("consumer %s exists and cannot be used: delete it, or change Config.Consumer: %w", durable, err)
	}
	found := consumer.CachedInfo().Config
	// With a back-off list, the server takes the ack wait from that.
	if c.RedeliverAfter == 0 || c.RedeliverAfter == found.AckWait || len(found.BackOff) > 0 {
		return consumer, nil
	}
	found.AckWait = c.RedeliverAfter
	if consumer, err = js.UpdateConsumer(ctx, c.Stream, found); err != nil {
		return nil, fmt.Errorf("set the ack wait of consumer %s to Config.RedeliverAfter: %w", durable, err)
	}
	return consumer, nil
}
