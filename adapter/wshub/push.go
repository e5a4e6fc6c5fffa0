package wshub

import (
	"context"
	"errors"
	"fmt"

	"github.com/fxweave/fxweave/message"
)

// ToRoom stages a push of m, as JSON, in the transaction of ctx. After the commit it
// goes to the clients that are then in the room, on every process. A nil error does
// not mean that any client will get it. A value of which JSON would lose a part,
// such as a string that is not UTF-8, is refused.
func (h *Hub) ToRoom(ctx context.Context, room string, m message.Named) error {
	if err := checkRoom(room); err != nil {
		return fmt.Errorf("wshub: %w", err)
	}
	return h.stage(ctx, audience{roomKind, room}, m)
}

// ToUser is [Hub.ToRoom] for the connections whose [message.Principal] is principal.
func (h *Hub) ToUser(ctx context.Context, principal string, m message.Named) error {
	if principal == "" {
		return errors.New("wshub: the principal is empty: name a user, or reach anonymous clients through a room")
	}
	return h.stage(ctx, audience{userKind, principal}, m)
}

func (h *Hub) stage(ctx context.Context, to audience, m message.Named) error {
	if m == nil {
		return errors.New("wshub: the message is nil: pass a value to push")
	}
	push := pushFrame{Type: "push", Name: m.MessageName(), Data: m}
	if push.Name == "" {
		return fmt.Errorf("wshub: %T has an empty MessageName: return the name that clients know it by", m)
	}
	if to.kind == roomKind {
		push.Room = to.name
	}
	frame, err := h.encodeFrame(push)
	if err != nil {
		return fmt.Errorf("wshub: encoding a push of %T: %w", m, err)
	}
	if err := h.relay.Broadcast(ctx, encodePayload(to, frame)); err != nil {
		return fmt.Errorf("wshub: staging a push of %T: %w", m, err)
	}
	return nil
}

// deliver is the relay's subscriber, so it never waits for a client.
func (h *Hub) deliver(payload []byte) {
	switch to, frame, err := decodePayload(payload); {
	case err == nil:
		h.members.push(to, frame)
	case !errors.Is(err, errForeign):
		h.config.Logger.Error("wshub: skipped a push", "error", err)
	}
}
