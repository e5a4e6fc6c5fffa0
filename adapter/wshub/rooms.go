package wshub

import (
	"context"
	"fmt"
	"net/http"
)

// join leaves the client outside the room unless it succeeds, even one that was in it.
func (c *conn) join(ctx context.Context, room string) error {
	joined := false
	defer func() {
		if !joined {
			c.leave(room)
		}
	}()
	if err := c.mayJoin(ctx, room); err != nil {
		return err
	}
	c.rooms[room] = struct{}{}
	c.hub.members.add(audience{roomKind, room}, c)
	joined = true
	return nil
}

func (c *conn) mayJoin(ctx context.Context, room string) error {
	config := &c.hub.config
	if err := checkRoom(room); err != nil {
		return refuse(http.StatusBadRequest, "%v", err)
	}
	if _, member := c.rooms[room]; !member && len(c.rooms) >= config.MaxRooms {
		return refuse(http.StatusConflict, "the connection is in %d rooms, which is the limit: leave one", len(c.rooms))
	}
	if config.AuthorizeJoin == nil {
		return refuse(http.StatusForbidden, "this server lets nobody join rooms")
	}
	switch allowed, err := config.AuthorizeJoin(ctx, room); {
	case err != nil:
		return fmt.Errorf("authorizing a join: %w", err)
	case !allowed:
		return refuse(http.StatusForbidden, "")
	}
	return nil
}

func (c *conn) leave(room string) {
	delete(c.rooms, room)
	c.hub.members.remove(audience{roomKind, room}, c)
}
