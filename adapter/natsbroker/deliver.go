package natsbroker

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fxweave/fxweave/adapter/broker"
)

// confirmWait limits one attempt to acknowledge.
const confirmWait = 2 * time.Second

// deliver keeps msg from coming again while handle runs, and then answers for it.
func (c *consumeLoop) deliver(s *session, msg *nats.Msg, ackWait time.Duration) {
	outcome := make(chan error, 1)
	go c.call(msg, outcome)
	progress := time.NewTicker(max(ackWait/3, time.Millisecond))
	defer progress.Stop()
	for {
		select {
		case <-progress.C:
			if c.handling.Err() == nil {
				_ = msg.InProgress() // fails only in an outage, which the connManager reports
			}
		case err := <-outcome:
			c.answer(s, msg, err, ackWait)
			return
		}
	}
}

func (c *consumeLoop) call(msg *nats.Msg, outcome chan<- error) {
	err := errors.New("handle ended its goroutine")
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("handle panicked: %v\n%s", p, debug.Stack())
		}
		outcome <- err
	}()
	m := broker.Message{ID: idOf(msg), Name: c.name, Data: msg.Data, Headers: headersOf(msg), Redelivered: true}
	if meta, unknown := msg.Metadata(); unknown == nil {
		m.Position, m.Redelivered = positionOf(meta), meta.NumDelivered > 1
	}
	err = c.handle(c.handling, m)
}

func (c *consumeLoop) answer(s *session, msg *nats.Msg, failure error, ackWait time.Duration) {
	var err error
	if failure == nil {
		err = c.acknowledge(s, msg)
	} else {
		c.log.Error("natsbroker: handling failed, and the message will come again", "id", idOf(msg), "error", failure)
		err = msg.NakWithDelay(ackWait)
	}
	if err != nil {
		c.log.Warn("natsbroker: the server did not confirm the answer, and the message may come again", "id", idOf(msg), "error", err)
	}
}

// acknowledge returns nil once the server has confirmed. A consumer that is between
// leaders drops acknowledgements, so it tries again, but not at the cost of a slow stop.
func (c *consumeLoop) acknowledge(s *session, msg *nats.Msg) error {
	ctx, release := s.bound(c.pulling)
	defer release()
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	for {
		err := msg.AckSync(nats.AckWait(confirmWait))
		if !isAny(err, nats.ErrTimeout, nats.ErrNoResponders) || sleep(ctx, confirmWait/4) != nil {
			return err
		}
	}
}
