package httpapi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/internal/wiring/logs"
)

// ServerConfig configures a [Server]. The zero value works. The timeouts are those of
// [http.Server], and a negative one means none. None applies to a hijacked connection.
type ServerConfig struct {
	// Addr is where to listen. The default is "127.0.0.1:8080"; ":8080" is every interface.
	Addr string

	// The defaults are 10 seconds, 1 minute and 2 minutes.
	ReadHeaderTimeout, ReadTimeout, IdleTimeout time.Duration

	// WriteTimeout is none by default: it runs while the handler does, and so can cut
	// off the answer to work that has committed.
	WriteTimeout time.Duration

	// Logger gets the errors of net/http. The default is the container's under
	// [ServerModule], and otherwise [slog.Default].
	Logger *slog.Logger

	middleware *[]func(http.Handler) http.Handler // a pointer, so that a ServerConfig is comparable
}

// WithMiddleware returns a copy of c whose server passes every request through middleware, the
// first outermost, and after any that c has. Under [ServerModule] all of it is outside
// [API.Middleware]. It panics if one is nil.
func (c ServerConfig) WithMiddleware(middleware ...func(http.Handler) http.Handler) ServerConfig {
	if slices.ContainsFunc(middleware, func(m func(http.Handler) http.Handler) bool { return m == nil }) {
		panic("httpapi: WithMiddleware was given nil: pass a function")
	}
	c.middleware = new(slices.Concat(c.allMiddleware(), middleware))
	return c
}

func (c ServerConfig) allMiddleware() []func(http.Handler) http.Handler {
	if c.middleware == nil {
		return nil
	}
	return *c.middleware
}

// Server is an HTTP server, without TLS, that is started and stopped once.
type Server struct {
	server *http.Server
	logger *slog.Logger
	conns  *connections
	done   chan struct{} // closed when Serve has returned
	failed error         // why, if it was not stopped

	mu      sync.Mutex
	addr    net.Addr
	stopped bool
}

// NewServer returns a server for h that does not listen yet. It answers a panic in h or in the
// middleware with a problem of 500. It panics if h is nil, or a middleware returns nil.
func NewServer(config ServerConfig, h http.Handler) *Server {
	if h == nil { // net/http would serve whatever has been put on its default mux
		panic("httpapi: NewServer was given no handler: pass one")
	}
	s, err := newServer(config, h, &API{logger: logs.OrDefault(config.Logger)})
	if err != nil {
		panic(err)
	}
	return s
}

// newServer has api answer and log the panics.
func newServer(config ServerConfig, h http.Handler, api *API) (*Server, error) {
	for n, wrap := range slices.Backward(config.allMiddleware()) {
		if h = wrap(h); h == nil {
			return nil, fmt.Errorf("httpapi: middleware %d of the ServerConfig returned nil: return an http.Handler", n+1)
		}
	}
	logger, conns := logs.OrDefault(config.Logger), &connections{open: map[net.Conn]*connection{}}
	return &Server{logger: logger, conns: conns, done: make(chan struct{}), server: &http.Server{
		Addr:              cmp.Or(config.Addr, "127.0.0.1:8080"),
		Handler:           watch(h, api),
		ConnContext:       conns.add,
		ConnState:         conns.setState,
		ReadHeaderTimeout: cmp.Or(config.ReadHeaderTimeout, 10*time.Second),
		ReadTimeout:       cmp.Or(config.ReadTimeout, time.Minute),
		IdleTimeout:       cmp.Or(config.IdleTimeout, 2*time.Minute),
		WriteTimeout:      config.WriteTimeout,
		ErrorLog:          slog.NewLogLogger(logger.Handler(), slog.LevelError),
	}}, nil
}

// Start listens, and serves in the background. ctx bounds only the start.
func (s *Server) Start(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.addr != nil || s.stopped {
		return errors.New("httpapi: the server has been started or stopped before: make a new one")
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", s.server.Addr)
	if err != nil {
		return fmt.Errorf("httpapi: %w: free the address, or change ServerConfig.Addr", err)
	}
	s.addr = listener.Addr()
	go func() {
		defer close(s.done)
		if err := s.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.failed = fmt.Errorf("httpapi: the server no longer accepts connections: %w", err)
			s.logger.Error("httpapi: the server no longer accepts connections", "error", err)
		}
	}()
	return nil
}

// Addr returns the address that was bound, with its port, or nil before [Server.Start].
func (s *Server) Addr() net.Addr {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.addr
}

// Health returns the check "http", which [ServerModule] offers. It fails liveness if the listener has broken.
func (s *Server) Health() health.Check {
	return health.Check{Name: "http", Live: true, Run: func(context.Context) error {
		select {
		case <-s.done:
			return s.failed
		default:
			return nil
		}
	}}
}

// Stop stops listening and waits for the requests in progress. If ctx ends first, it
// cancels their contexts, closes their connections and returns an error.
//
// It does not wait that long for a request whose head or body has stalled, nor for a stream,
// which it tells to end by cancelling the request's context.
// Hijacked connections are left to whoever took them.
func (s *Server) Stop(ctx context.Context) error {
	s.mu.Lock()
	started := s.addr != nil
	s.stopped = true
	s.mu.Unlock()
	if !started {
		return nil
	}
	shutDown := make(chan error, 1)
	go func() { shutDown <- s.server.Shutdown(ctx) }()
	<-s.done // from now on net/http serves no request that it has not read yet
	err := s.conns.drain(ctx, shutDown)
	if err != nil && s.conns.cancelAll() {
		err = errors.Join(fmt.Errorf("httpapi: requests were cut off while stopping: %w", err), s.server.Close())
	} else if err != nil { // the last one ended after Shutdown had last looked
		err = s.server.Close()
	}
	return errors.Join(s.failed, err)
}
