package message

import (
	"context"
	"strconv"
)

// Origin is the kind of entry point through which a message came.
type Origin int

// The origins.
const (
	Direct Origin = iota // a plain call, and the default
	HTTP
	Worker
	Scheduler
	WebSocket
	RPC // such as gRPC
)

func (o Origin) String() string {
	names := [...]string{"direct", "http", "worker", "scheduler", "websocket", "rpc"}
	if o < 0 || int(o) >= len(names) {
		return "origin " + strconv.Itoa(int(o))
	}
	return names[o]
}

type originKey struct{}

// WithOrigin returns a context whose calls have the given origin. An entry point
// calls it.
func WithOrigin(ctx context.Context, origin Origin) context.Context {
	return context.WithValue(ctx, originKey{}, origin)
}

// OriginOf returns the origin of the calls made with ctx.
func OriginOf(ctx context.Context) Origin {
	origin, _ := ctx.Value(originKey{}).(Origin)
	return origin
}
