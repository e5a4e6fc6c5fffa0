package rediscache

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/redis/go-redis/v9"
)

// servers sends commands to Redis, within the time limit.
type servers struct {
	clientFor router
	timeout   time.Duration
	sharded   bool // keys may be on different servers
}

type router func(key string) (redis.UniversalClient, error)

// exchange sends commands in one round trip, and returns their replies or the first error. One that
// fails does not stop the others.
//
// It waits for go-redis from another goroutine, because no option bounds all that go-redis does: a
// handshake is several reads, a maintenance notice relaxes the timeouts, and hooks run unchecked.
func (s servers) exchange(ctx context.Context, commands ...command) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	var failure error
	cmds, byClient := make([]*redis.Cmd, len(commands)), map[redis.UniversalClient][]redis.Cmder{}
	for n, c := range commands {
		client, err := s.clientFor(c.key)
		if failure = cmp.Or(failure, err); err == nil {
			cmds[n] = redis.NewCmd(ctx, c.args...)
			byClient[client] = append(byClient[client], cmds[n])
		}
	}
	done := make(chan error, len(byClient))
	for client, batch := range byClient {
		go func() { done <- send(ctx, client, batch) }()
	}
	for range len(byClient) {
		select {
		case err := <-done:
			failure = cmp.Or(failure, err)
		case <-ctx.Done():
			return nil, fmt.Errorf("rediscache: %w", cmp.Or(failure, ctx.Err()))
		}
	}
	if failure != nil {
		return nil, fmt.Errorf("rediscache: %w", failure)
	}
	replies := make([]string, len(cmds))
	for n, cmd := range cmds {
		replies[n], _ = cmd.Val().(string) // only DEL replies otherwise
	}
	return replies, nil
}

func send(ctx context.Context, client redis.UniversalClient, cmds []redis.Cmder) (err error) {
	defer func() { // nothing else on this goroutine would recover a hook's panic
		if p := recover(); p != nil {
			err = fmt.Errorf("the client panicked: %v\n%s", p, debug.Stack())
		}
	}()
	if len(cmds) == 1 {
		return client.Process(ctx, cmds[0])
	}
	_, err = client.Pipelined(ctx, func(pipe redis.Pipeliner) error {
		for _, cmd := range cmds {
			if err := pipe.Process(ctx, cmd); err != nil {
				return err
			}
		}
		return nil
	})
	for _, cmd := range cmds { // a Client's pipeline returns the error of its first command only
		err = cmp.Or(err, cmd.Err())
	}
	return err
}
