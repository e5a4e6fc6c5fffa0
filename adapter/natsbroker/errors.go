package natsbroker

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The server's error codes that package jetstream has no names for.
const (
	codeAccountFull     jetstream.ErrorCode = 10002
	codeNoCluster       jetstream.ErrorCode = 10008
	codeNotLeader       jetstream.ErrorCode = 10009
	codeSealed          jetstream.ErrorCode = 10109
	codeStreamOffline   jetstream.ErrorCode = 10118
	codeConsumerOffline jetstream.ErrorCode = 10119
	codeIDInProcess     jetstream.ErrorCode = 10158
	codeCounterOnly     jetstream.ErrorCode = 10169
)

var errNoConsumerResponse = errors.New("the consumer does not answer: it has no leader, or is gone")

// isOutage reports whether err is one that waiting may cure. All others are refusals.
func isOutage(err error) bool {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Op != "remote error" // which is a TLS alert
	}
	if netErr, ok := errors.AsType[net.Error](err); ok && netErr.Timeout() {
		return true // context.DeadlineExceeded is one
	}
	if strings.Contains(err.Error(), nats.MAX_CONNECTIONS_ERR) {
		return true // while connecting, this does not match nats.ErrMaxConnectionsExceeded
	}
	return hasCode(err, codeNoCluster, codeNotLeader, codeStreamOffline, codeConsumerOffline) || isAny(err,
		io.EOF, io.ErrUnexpectedEOF, io.ErrClosedPipe, context.Canceled,
		nats.ErrNoServers, nats.ErrDisconnected, nats.ErrConnectionClosed, nats.ErrReconnectBufExceeded,
		nats.ErrTimeout, nats.ErrStaleConnection, nats.ErrMaxAccountConnectionsExceeded,
		errNoConsumerResponse, jetstream.ErrNoHeartbeat, jetstream.ErrConsumerLeadershipChanged, jetstream.ErrServerShutdown)
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, api.ErrorCode)
}

func explainConnect(err error) error {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case isOutage(err):
		return err
	case isAny(err, nats.ErrAuthorization, nats.ErrAuthExpired, nats.ErrAuthRevoked, nats.ErrAccountAuthExpired):
		return fmt.Errorf("the server refused the credentials: correct them in Config.URL or Config.Options: %w", err)
	case untrusted:
		return fmt.Errorf("the server's certificate is not trusted: check the host, or add nats.RootCAs to Config.Options: %w", err)
	}
	return fmt.Errorf("cannot connect: check Config.URL and Config.Options: %w", err)
}

// denial returns the breach of permissions that conn has heard of since its last error
// was before, or nil. The server leaves a forbidden request unanswered and complains
// separately, so without this it would pass for an outage.
func denial(conn *nats.Conn, before error) error {
	if err := conn.LastError(); errors.Is(err, nats.ErrPermissionViolation) && !errors.Is(err, before) {
		return fmt.Errorf("the NATS user lacks a permission: grant it: %w", err)
	}
	return nil
}
