package natsbroker

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fxweave/fxweave/adapter/broker"
)

// replicationWait separates attempts to learn the fate of a message that is being replicated.
const replicationWait = 50 * time.Millisecond

// store returns nil once the stream has given the message a sequence number.
//
// From 2.10 on, the leader of a replicated stream notes an id before it replicates the
// message. If the stream is full or the leader steps down, 2.10 keeps the id for the whole
// duplicate window, and the message can get in only under another. Every call tries the
// same ids in the same order, so a later call finds the copy that an earlier one stored.
func (s *session) store(ctx context.Context, subject string, m broker.Message) error {
	for n := 0; ; n++ {
		msg := nats.Msg{Subject: subject, Data: m.Data, Header: nats.Header{jetstream.MsgIDHeader: {retryID(m.ID, n)}}}
		for name, value := range m.Headers {
			msg.Header.Set(name, value)
		}
		err := s.send(ctx, msg)
		if !s.keepsUnusedIDs() {
			for errors.Is(err, errNotStored) && sleep(ctx, replicationWait) == nil {
				err = s.send(ctx, msg)
			}
			return err
		}
		if !errors.Is(err, errNotStored) {
			return err
		}
		if err = s.checkRoom(ctx, msg); err == nil { // or each attempt on a full stream would use up an id
			err = s.awaitReplication(ctx, msg)
		}
		if err != nil {
			return fmt.Errorf("%w: %w", errNotStored, err)
		}
		if err := s.send(ctx, msg); !errors.Is(err, errNotStored) {
			return err
		}
	}
}

// keepsUnusedIDs reports whether the stream's server is older than 2.12, which has API
// level 2. Later ones check for room first, and forget unused ids when the leader changes.
func (s *session) keepsUnusedIDs() bool {
	level, err := strconv.Atoi(s.stream.Metadata["_nats.level"])
	return err != nil || level < 2
}

// awaitReplication returns once all that the leader has accepted is stored or dropped. It
// sends msg on a condition that cannot hold. The leader replicates in order, and checks
// the condition only afterwards.
func (s *session) awaitReplication(ctx context.Context, msg nats.Msg) error {
	msg.Header = nats.Header{jetstream.ExpectedLastSeqHeader: {strconv.FormatInt(math.MaxInt64, 10)}}
	if err := s.send(ctx, msg); !hasCode(err, jetstream.JSErrCodeStreamWrongLastSequence) {
		return err
	}
	return nil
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
