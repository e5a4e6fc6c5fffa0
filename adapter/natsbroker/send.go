package natsbroker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

var (
	errNotStored    = errors.New("the stream has noted the message's id, but has not stored the message")
	errForeignReply = errors.New("something other than the stream answered")
)

// send returns nil if the stream gives msg a sequence number, new or old. It outlasts a
// quick change of leader, during which nothing listens on the subject.
func (s *session) send(ctx context.Context, msg nats.Msg) error {
	err := s.sendOnce(ctx, msg)
	for range jetstream.DefaultPubRetryAttempts {
		if !errors.Is(err, jetstream.ErrNoStreamResponse) || sleep(ctx, jetstream.DefaultPubRetryWait) != nil {
			break
		}
		err = s.sendOnce(ctx, msg)
	}
	return err
}

// sendOnce waits for the answer of our stream. Any subscriber to the subject can reply too.
//
// The header Nats-Expected-Stream is no substitute: it is stored with the message, and
// older servers check it again in each mirror, which then stops for good.
func (s *session) sendOnce(ctx context.Context, msg nats.Msg) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	replies, unsubscribe, err := request(s.js.Conn(), msg, 1)
	if err != nil {
		return err
	}
	defer unsubscribe()
	var foreign *nats.Msg
	for {
		select {
		case reply := <-replies:
			if err := readAck(reply, s.stream.Name); !errors.Is(err, errForeignReply) {
				return err
			}
			foreign = reply
		case <-ctx.Done():
			if foreign != nil {
				return fmt.Errorf("%w, with %.100q: check that stream %s takes %s: %w", errForeignReply, foreign.Data, s.stream.Name, msg.Subject, ctx.Err())
			}
			return ctx.Err()
		}
	}
}

func readAck(reply *nats.Msg, stream string) error {
	if len(reply.Data) == 0 && reply.Header.Get(statusHeader) == statusNoResponders {
		return jetstream.ErrNoStreamResponse
	}
	var ack struct {
		jetstream.PubAck
		Error *jetstream.APIError `json:"error"`
	}
	switch {
	case json.Unmarshal(reply.Data, &ack) != nil || ack.Stream != stream:
		return errForeignReply
	case ack.Error != nil && ack.Error.ErrorCode == codeIDInProcess: // how later servers say it
		return errNotStored
	case ack.Error != nil:
		return ack.Error
	case ack.Sequence > 0:
		return nil
	case ack.Duplicate:
		return errNotStored
	}
	return errForeignReply
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
