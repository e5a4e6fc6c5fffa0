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

// commitWait is how long a cluster gets to store a message whose id it has noted.
const commitWait = 250 * time.Millisecond

// store returns nil once the stream has given the message a sequence number.
//
// From 2.10 on, the leader of a replicated stream notes an id before it proposes the
// message. If the stream is full or the proposal is lost, the leader keeps the id for the
// whole duplicate window, and the message can get in only under another. Every call tries
// the same ids in the same order, so a later call finds the copy that an earlier one stored.
func (s *session) store(ctx context.Context, subject, id string, data []byte) error {
	for n := 0; ; n++ {
		msg := nats.Msg{Subject: subject, Data: data, Header: nats.Header{jetstream.MsgIDHeader: {retryID(id, n)}}}
		if err := s.send(ctx, msg); !errors.Is(err, errNotStored) {
			return err
		}
		// Or each attempt on a full stream would use up an id.
		if err := s.checkRoom(ctx, msg); err != nil {
			return fmt.Errorf("%w: %w", errNotStored, err)
		}
		// The answer is the same while the message is being replicated. The waits halve,
		// so that any number of used ids fits in the time limit.
		if err := sleep(ctx, commitWait>>n); err != nil {
			return err
		}
		if err := s.send(ctx, msg); !errors.Is(err, errNotStored) {
			return err
		}
	}
}

// send outlasts a quick change of leader, during which nothing listens on the subject.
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

// recordOverhead is a little more than a stream adds to a message's size.
const recordOverhead = 64

// checkRoom fails if the stream would refuse msg for being full.
func (s *session) checkRoom(ctx context.Context, msg nats.Msg) error {
	stream, err := s.js.Stream(ctx, s.stream.Name)
	if err != nil {
		return err
	}
	info := stream.CachedInfo()
	if info.Config.DiscardNewPerSubject {
		if info, err = stream.Info(ctx, jetstream.WithSubjectFilter(msg.Subject)); err != nil {
			return err
		}
	}
	exceeds := func(amount uint64, limit int64) bool { return limit > 0 && amount > uint64(limit) }
	switch config, state := info.Config, info.State; {
	case config.Discard != jetstream.DiscardNew:
		return nil
	case exceeds(state.Msgs+1, config.MaxMsgs),
		exceeds(state.Bytes+uint64(msg.Size())+recordOverhead, config.MaxBytes),
		config.DiscardNewPerSubject && exceeds(state.Subjects[msg.Subject]+1, config.MaxMsgsPerSubject):
		return errors.New("it is full")
	}
	return nil
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
