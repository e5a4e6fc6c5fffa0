package wshub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/logs"
)

// Config configures a [Hub]. With the zero value, pages of the hub's own host can
// connect and receive their user's pushes, and can do nothing else.
type Config struct {
	// Origins are the other sites whose pages may connect, such as
	// "https://app.example.com", "https://*.example.com" or "http://localhost:*".
	// They are written as in [httpapi.Config.TrustedOrigins]. The request's own host
	// is always allowed, and so is a client that names no origin, which is no browser.
	Origins []string

	// AuthorizeJoin decides whether the connection that ctx describes may join a room.
	// It is asked at each join, and not again while the client stays. If it is nil,
	// every join is refused.
	AuthorizeJoin func(ctx context.Context, room string) (bool, error)

	// Routes are the only handlers that a client can call.
	Routes []Route

	// Problems says what a client is told of an error from a handler or from
	// AuthorizeJoin. Where it is nil or returns nil, [httpapi.ProblemOf] does.
	// It is not asked about a *httpapi.Problem, a panic or a failed commit.
	Problems func(error) *httpapi.Problem

	// Answers are the application's errors that are no faults, with their statuses. Problems is
	// asked first. The default under [Module] is the container's []handler.Answer.
	Answers []handler.Answer

	// MaxFrameBytes limits a frame from a client. A larger one closes the
	// connection. The default is 64 KiB.
	MaxFrameBytes int

	// MaxBacklogBytes limits the pushes that wait to be written to one client. A push
	// that finds this much waiting drops the client, so keep it above the largest
	// burst. The default is 4 MiB.
	MaxBacklogBytes int

	// MaxRooms limits the rooms that one connection is in. The default is 100.
	MaxRooms int

	// WriteTimeout limits the writing of one frame, and the closing of a connection.
	// The default is 10 seconds.
	WriteTimeout time.Duration

	// PingInterval is the time between pings, and the time that a client has to
	// answer one. The default is 30 seconds.
	PingInterval time.Duration

	// Logger is told of dropped clients, and of the errors that clients are not shown.
	// The default is the container's under [Module], and otherwise [slog.Default].
	Logger *slog.Logger
}

func (c Config) withDefaults() Config {
	c.MaxFrameBytes = cmp.Or(c.MaxFrameBytes, 64<<10)
	c.MaxBacklogBytes = cmp.Or(c.MaxBacklogBytes, 4<<20)
	c.MaxRooms = cmp.Or(c.MaxRooms, 100)
	c.WriteTimeout = cmp.Or(c.WriteTimeout, 10*time.Second)
	c.PingInterval = cmp.Or(c.PingInterval, 30*time.Second)
	c.Logger = logs.OrDefault(c.Logger)
	return c
}

func (c Config) checkLimits() error {
	return errors.Join(
		positive("MaxFrameBytes", c.MaxFrameBytes),
		positive("MaxBacklogBytes", c.MaxBacklogBytes),
		positive("MaxRooms", c.MaxRooms),
		positive("WriteTimeout", c.WriteTimeout),
		positive("PingInterval", c.PingInterval),
	)
}

func positive[T int | time.Duration](field string, value T) error {
	if value <= 0 {
		return fmt.Errorf("wshub: Config.%s is %v: make it positive, or 0 for the default", field, value)
	}
	return nil
}
