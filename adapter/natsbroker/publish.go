package natsbroker

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fxweave/fxweave/adapter/broker"
)

var errNoAnswer = fmt.Errorf("the stream did not answer: %w", context.DeadlineExceeded)

// Publish returns nil once the stream has stored m, now or earlier within its duplicate
// window. It waits for up to five seconds, for the connection too.
//
// The error wraps [broker.ErrUnavailable] unless it is m that was refused. A stream that
// is full, sealed or missing is unavailable: any other message would have fared the same.
func (b *Broker) Publish(ctx context.Context, m broker.Message) error {
	if err := b.publish(ctx, m); err != nil {
		return b.errorf("publish %q: %w", m.Name, err)
	}
	return nil
}

func (b *Broker) publish(ctx context.Context, m broker.Message) error {
	subject, err := b.config.subject(m.Name)
	if err != nil {
		return err
	}
	if err := checkID(m.ID); err != nil {
		return err
	}
	m.Headers = withoutUnfitTracing(m.Headers)
	if err := checkHeaders(m.Headers); err != nil {
		return err
	}
	l := b.connManager.Load()
	if l == nil {
		return unavailable(errNotRunning)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, errNoAnswer)
	defer cancel()
	s, err := l.await(ctx)
	if err != nil {
		return unavailable(err)
	}
	bound, release := s.bound(ctx) // no answer comes on a connection that is gone
	defer release()

	conn := s.js.Conn()
	before := conn.LastError()
	err = s.store(bound, subject, m)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, nats.ErrMaxPayload):
		return fmt.Errorf("%d bytes and the headers exceed the server's max_payload of %d: send less, or raise it: %w", len(m.Data), conn.MaxPayload(), err)
	case hasCode(err, jetstream.JSErrCodeStreamMessageExceedsMaximum):
		return fmt.Errorf("%d bytes and the headers exceed the stream's max_msg_size: send less, or raise it: %w", len(m.Data), err)
	case isAny(err, jetstream.ErrNoStreamResponse, nats.ErrConnectionClosed, nats.ErrReconnectBufExceeded, errForeignReply):
		s.end(err) // so that the next call waits for the connection and the stream to be checked
		return unavailable(err)
	case bound.Err() != nil && ctx.Err() == nil:
		return unavailable(context.Cause(bound))
	case isOutage(err):
		if denied := denial(conn, before); denied != nil && strings.Contains(denied.Error(), strconv.Quote(subject)) {
			return denied
		}
		if errors.Is(context.Cause(ctx), errNoAnswer) {
			s.end(err) // a silent subscriber to the subject can hide that the stream is gone
		}
		return unavailable(err)
	case errors.Is(err, errNotStored), isOverload(err), hasCode(err, codeSealed, codeCounterOnly):
		return unavailable(err)
	}
	return err
}

func unavailable(err error) error { return fmt.Errorf("%w: %w", broker.ErrUnavailable, err) }

// isOverload reports whether the server can store nothing for now.
func isOverload(err error) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (api.Code == http.StatusServiceUnavailable || api.Code == http.StatusTooManyRequests || api.ErrorCode == codeAccountFull)
}
