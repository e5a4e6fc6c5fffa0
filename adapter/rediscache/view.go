package rediscache

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/fxweave/fxweave/interceptor/cache"
)

// view keeps each value with the versions that its parents had when its load began. The value counts
// only while they still have them. A version never comes back, so losing a parent can only cause misses.
type view struct {
	store   *store
	parents []string // their keys
	err     error    // of a parent that has no key
}

// dependentTTL stands in for no TTL. Nothing deletes a dependent whose parent has gone, so it must expire.
const dependentTTL = 24 * time.Hour

func (s *store) Under(parents []cache.Entry) cache.Store {
	keys, err := s.keysOf(parents)
	return view{s, keys, err}
}

func (v view) locate(e cache.Entry) (string, *format, error) {
	key, f, err := v.store.locate(dependentNamespace, e)
	return key, f, cmp.Or(err, v.err)
}

func (v view) Get(ctx context.Context, e cache.Entry) (any, bool, error) {
	key, f, err := v.locate(e)
	if err != nil {
		return nil, false, err
	}
	commands := []command{readValue(key)}
	for _, parent := range v.parents {
		commands = append(commands, readVersion(parent))
	}
	replies, err := v.store.servers.exchange(ctx, commands...)
	if err != nil || replies[0] == "" {
		return nil, false, unreadableIfNoHash(err)
	}
	versions, encoded, err := splitDependent(replies[0])
	if err != nil || !unchanged(versions, replies[1:]) {
		return nil, false, err
	}
	value, err := f.decode(encoded)
	return value, err == nil, err
}

func (v view) Fill(ctx context.Context, e cache.Entry, load func() (any, bool)) (bool, error) {
	key, f, err := v.locate(e)
	if err != nil {
		return false, err
	}
	before, err := v.versions(ctx, true, 0)
	if err != nil {
		return false, err
	}
	ttl, outdated := cmp.Or(e.TTL, dependentTTL), false
	stale, err := v.store.fill(ctx, key, ttl, func() (string, error) {
		value, ok := load()
		keep := ttl
		if !ok {
			keep = 0
		}
		// If a parent changes after this look, the value is stored but can never be read.
		after, err := v.versions(context.WithoutCancel(ctx), false, keep)
		if err != nil {
			return "", err
		}
		if outdated = !unchanged(before, after); outdated || !ok {
			return "", nil
		}
		encoded, err := f.encode(value)
		if err != nil {
			return "", err
		}
		return joinDependent(before, encoded), nil
	})
	return stale || outdated, err
}

func (v view) Set(ctx context.Context, e cache.Entry, value any) error {
	key, f, err := v.locate(e)
	if err != nil {
		return err
	}
	ttl := cmp.Or(e.TTL, dependentTTL)
	encoded, unencodable := f.encode(value)
	versions, err := v.versions(ctx, true, ttl)
	if unencodable != nil || err != nil || slices.Contains(versions, "") { // the old value must not outlive the change
		return errors.Join(unencodable, err, v.Delete(ctx, e))
	}
	_, err = v.store.servers.exchange(ctx, set(key, joinDependent(versions, encoded), ttl))
	return err
}

func (v view) Delete(ctx context.Context, e cache.Entry) error {
	key, _, err := v.locate(e)
	if err != nil {
		return err
	}
	_, err = v.store.servers.exchange(ctx, remove(key))
	return err
}

// versions returns those of the parents, and makes them outlive a dependent with that TTL.
// The version is "" for a parent that is held, or that has none unless create is set.
func (v view) versions(ctx context.Context, create bool, ttl time.Duration) ([]string, error) {
	commands := make([]command, len(v.parents))
	for n, parent := range v.parents {
		fresh := ""
		if create {
			fresh = rand.Text()[:16]
		}
		commands[n] = keepVersion(parent, fresh, ttl)
	}
	return v.store.servers.exchange(ctx, commands...)
}

func unchanged(before, now []string) bool {
	return slices.Equal(before, now) && !slices.Contains(now, "")
}
