package natsbroker

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	longestPull = 30 * time.Second
	// heartbeat is how often the server shows that a pull is alive. Old servers give no
	// other sign that its consumer is gone.
	heartbeat = 2 * time.Second
	// largestPull is half of the bytes that a server, by default, holds for a connection
	// before it drops it. A batch that caused that would do so again each time it came.
	largestPull = 32 << 20
)

// pull makes one request, and starts a worker on each message as it arrives.
//
// It does not use Fetch of nats.go, which obeys the headers of stored messages: a Status
// ends the batch and hides the message, and a Nats-Pin-Id spoils every later request.
func (c *consumeLoop) pull(ctx context.Context, src *source) error {
	ctx, release := src.session.bound(ctx)
	defer release()
	conn, config := src.session.js.Conn(), src.config
	fitting := int(max(1, largestPull/max(1, conn.MaxPayload())))
	idle, err := c.reserve(ctx, min(fitting, cmp.Or(config.MaxRequestBatch, fitting)))
	if err != nil {
		return err
	}
	defer func() {
		for range idle {
			<-c.busy
		}
	}()
	start := func(msg *nats.Msg) {
		idle--
		c.calls.Go(func() {
			defer func() { <-c.busy }()
			c.deliver(src.session, msg, shortestWait(config))
		})
	}

	expiry := min(longestPull, cmp.Or(config.MaxRequestExpires, longestPull))
	replies, unsubscribe, err := request(conn, nats.Msg{
		Subject: jetstream.DefaultAPIPrefix + "CONSUMER.MSG.NEXT." + c.connManager.config.Stream + "." + c.durable,
		Data:    fmt.Appendf(nil, `{"batch":%d,"expires":%d,"idle_heartbeat":%d}`, idle, expiry, min(heartbeat, expiry/4)),
	}, idle)
	if err != nil {
		return err
	}
	defer func() {
		unsubscribe()
		for idle > 0 && len(replies) > 0 { // or these would sit out their ack wait
			if msg := <-replies; isStored(msg) {
				start(msg)
			}
		}
	}()
	for over := false; idle > 0 && !over; c.healthLog.report(nil) {
		msg, err := nextReply(ctx, conn, replies)
		if err != nil {
			return err
		}
		if isStored(msg) {
			start(msg)
		} else if over, err = readStatus(msg); err != nil {
			return err
		}
	}
	return nil
}

// reserve waits for an idle worker, and takes all that are idle up to limit.
func (c *consumeLoop) reserve(ctx context.Context, limit int) (int, error) {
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

func nextReply(ctx context.Context, conn *nats.Conn, replies <-chan *nats.Msg) (*nats.Msg, error) {
	select {
	case msg := <-replies:
		return msg, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(2 * heartbeat):
	}
	// A large message may still be on its way. If so, it arrives before the answer to a ping.
	ctx, cancel := context.WithTimeout(ctx, longestPull)
	defer cancel()
	err := conn.FlushWithContext(ctx)
	if len(replies) == 0 {
		return nil, cmp.Or[error](err, jetstream.ErrNoHeartbeat)
	}
	return <-replies, nil
}

// isStored tells a message of the stream from a status. A publisher chooses the headers
// and the body, but only the server gives the subject for the acknowledgement.
func isStored(msg *nats.Msg) bool { return msg.Reply != "" }

// readStatus reports whether the request has ended, and why if it ended early.
func readStatus(msg *nats.Msg) (over bool, _ error) {
	status, description := msg.Header.Get(statusHeader), msg.Header.Get(descriptionHeader)
	switch status {
	case statusHeartbeat:
		return false, nil
	case statusExpired, statusNoMessages:
		return true, nil
	case statusNoResponders:
		return true, errNoConsumerResponse
	}
	switch strings.ToLower(description) {
	case "consumer deleted":
		return true, jetstream.ErrConsumerDeleted
	case "leadership change":
		return true, jetstream.ErrConsumerLeadershipChanged
	case "server shutdown":
		return true, jetstream.ErrServerShutdown
	}
	return true, fmt.Errorf("the server refused a request for messages: %s %s", status, description)
}
