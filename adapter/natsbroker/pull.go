package natsbroker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/fxweave/fxweave/adapter/broker"
)

const (
	longestPull = 30 * time.Second
	// heartbeat is how often the server shows that a pull is alive. Old servers give no
	// other sign that its consumer is gone.
	heartbeat = 2 * time.Second
)

// pull makes one request, and starts a worker on each message as it arrives.
func (c *consumption) pull(ctx context.Context, src *source) error {
	ctx, release := src.session.bound(ctx)
	defer release()
	config := src.consumer.CachedInfo().Config
	idle, err := c.reserve(ctx, cmp.Or(config.MaxRequestBatch, cap(c.busy)))
	if err != nil {
		return err
	}
	defer func() {
		for range idle {
			<-c.busy
		}
	}()

	expiry := min(longestPull, cmp.Or(config.MaxRequestExpires, longestPull))
	ctx, cancel := context.WithTimeout(ctx, expiry)
	defer cancel()
	batch, err := src.consumer.Fetch(idle, jetstream.FetchContext(ctx), jetstream.FetchHeartbeat(min(heartbeat, expiry/4)))
	if err != nil {
		return err
	}
	ackWait := slices.Min(append([]time.Duration{config.AckWait}, config.BackOff...))
	for msg := range batch.Messages() {
		idle--
		c.trouble.report(nil)
		c.calls.Go(func() {
			defer func() { <-c.busy }()
			c.deliver(msg, ackWait)
		})
	}
	if err := batch.Error(); err != nil {
		return err
	}
	c.trouble.report(nil)
	return nil
}

// reserve waits for an idle worker, and takes all that are idle up to limit.
func (c *consumption) reserve(ctx context.Context, limit int) (int, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	select {
	case c.busy <- struct{}{}:
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	n := 1
	for ; n < limit && len(c.busy) < cap(c.busy); n++ {
		c.busy <- struct{}{} // no one else sends
	}
	return n, nil
}

// deliver keeps msg from coming again while handle runs, and then answers for it.
func (c *consumption) deliver(msg jetstream.Msg, ackWait time.Duration) {
	outcome := make(chan error, 1)
	go c.call(msg, outcome)
	progress := time.NewTicker(max(ackWait/3, time.Millisecond))
	defer progress.Stop()
	for {
		select {
		case <-progress.C:
			if c.handling.Err() == nil {
				_ = msg.InProgress() // fails only in an outage, which the link reports
			}
		case err := <-outcome:
			c.answer(msg, err, ackWait)
			return
		}
	}
}

func (c *consumption) call(msg jetstream.Msg, outcome chan<- error) {
	err := errors.New("handle ended its goroutine")
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("handle panicked: %v\n%s", p, debug.Stack())
		}
		outcome <- err
	}()
	meta, unknown := msg.Metadata()
	err = c.handle(c.handling, broker.Message{
		ID:          msg.Headers().Get(jetstream.MsgIDHeader),
		Name:        c.name,
		Data:        msg.Data(),
		Redelivered: unknown != nil || meta.NumDelivered > 1,
	})
}

func (c *consumption) answer(msg jetstream.Msg, failure error, ackWait time.Duration) {
	var err error
	if failure == nil {
		err = msg.Ack()
	} else {
		c.log.Error("natsbroker: handling failed, and the message will come again",
			"id", msg.Headers().Get(jetstream.MsgIDHeader), "error", failure)
		err = msg.NakWithDelay(ackWait)
	}
	if err != nil {
		c.log.Warn("natsbroker: cannot answer the server, and the message will come again",
			"id", msg.Headers().Get(jetstream.MsgIDHeader), "error", err)
	}
}
