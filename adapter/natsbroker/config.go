package natsbroker

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// Config describes one connection, and the stream that it uses.
type Config struct {
	// Name tells an application's connections apart. One of them may have none.
	Name string

	// URL is the server, such as "nats://host:4222", or several with commas between
	// them. It is required.
	URL string

	// Options carry credentials, TLS and the like. They cannot limit reconnecting, or
	// turn on the buffer that nats.go fills meanwhile.
	Options []nats.Option

	// Stream names the JetStream stream. It is required.
	Stream string

	// Prefix and a dot go before a message's name to make its subject. The default is
	// Stream.
	Prefix string

	// CreateStream creates the stream if it is missing: in files, on the subjects
	// Prefix.>, and with the server's defaults. A stream that exists is never altered.
	CreateStream bool

	// Consumer names this application's durable consumers. Processes with the same
	// Consumer share the messages. Only [Broker.Consume] requires it.
	Consumer string

	// Workers is how many messages of one name are handled at a time. The default is 10.
	Workers int

	// RedeliverAfter is how long a message waits to come again, after a failure or the
	// death of the process that held it: the consumer's ack wait. It is at least 100 ms.
	// If it is zero, a new consumer gets 30 s and one that exists keeps its own.
	RedeliverAfter time.Duration

	// Logger is told of outages and failures. The default is slog.Default.
	Logger *slog.Logger
}

const (
	defaultWorkers = 10
	defaultAckWait = 30 * time.Second
	leastAckWait   = 100 * time.Millisecond

	// timeout limits a call of Publish, and each step of setting up.
	timeout = 5 * time.Second
	// retryWait separates attempts to connect, to set up and to resume consuming.
	retryWait = time.Second
)

func (c Config) withDefaults() Config {
	c.Prefix = cmp.Or(c.Prefix, c.Stream)
	c.Workers = cmp.Or(c.Workers, defaultWorkers)
	return c
}

func (c Config) check() error {
	switch {
	case !isWord(c.Stream):
		return fmt.Errorf("Config.Stream is %q: use %s", c.Stream, wordRule)
	case !isName(c.Prefix):
		return fmt.Errorf("Config.Prefix is %q: use %s", c.Prefix, nameRule)
	case c.Consumer != "" && !isWord(c.Consumer):
		return fmt.Errorf("Config.Consumer is %q: use %s", c.Consumer, wordRule)
	case c.Workers < 0:
		return fmt.Errorf("Config.Workers is %d: make it positive, or zero for %d", c.Workers, defaultWorkers)
	case c.RedeliverAfter != 0 && c.RedeliverAfter < leastAckWait:
		return fmt.Errorf("Config.RedeliverAfter is %v: make it at least %v, or zero", c.RedeliverAfter, leastAckWait)
	}
	return nil
}

// servers checks the URL here because the errors of nats.go quote it, password and all.
func (c Config) servers() ([]string, error) {
	if c.URL == "" {
		return nil, errors.New("Config.URL is empty: set it to the server's, such as nats://host:4222")
	}
	servers := strings.Split(c.URL, ",")
	for n := range servers {
		servers[n] = strings.TrimSpace(servers[n])
		u, err := url.Parse(servers[n])
		// An @ after the host means that a part of the password was taken for the host.
		if err != nil || u.Hostname() == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") ||
			!slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) {
			return nil, fmt.Errorf("address %d of Config.URL is malformed: write nats://host:port (or tls, ws, wss), "+
				"and percent-encode any user and password", n+1)
		}
	}
	return servers, nil
}

func (c Config) clientOptions() (nats.Options, error) {
	servers, err := c.servers()
	if err != nil {
		return nats.Options{}, err
	}
	o := nats.GetDefaultOptions()
	o.Servers = servers
	o.Name = c.Consumer
	o.ReconnectWait = retryWait
	o.PingInterval = timeout   // by default a dead connection is noticed after six minutes
	o.FlusherTimeout = timeout // a blocked write holds the lock that every call needs
	o.ReconnectOnFlusherError = true
	for _, option := range c.Options {
		if option == nil {
			continue // as nats.Connect does
		}
		if err := option(&o); err != nil {
			return nats.Options{}, fmt.Errorf("one of Config.Options failed: %w", err)
		}
	}
	o.AllowReconnect, o.MaxReconnect, o.IgnoreAuthErrorAbort = true, -1, true
	o.RetryOnFailedConnect = false // it would hide a refusal from Start
	o.ReconnectBufSize = -1        // the outbox is the buffer
	return o, nil
}
