package natsbroker

import (
	"github.com/nats-io/nats.go"
)

// A reply with no body can have a status in its headers.
const (
	statusHeader      = "Status"
	descriptionHeader = "Description"

	statusHeartbeat    = "100"
	statusNoMessages   = "404"
	statusExpired      = "408"
	statusNoResponders = "503"
)

// spareReplies is the room for replies that were not asked for, such as heartbeats.
const spareReplies = 32

// request sends msg, and returns every reply as it came until unsubscribe is called. The
// requests of nats.go keep only the first reply, or drop those that look like a status.
func request(conn *nats.Conn, msg nats.Msg, expected int) (replies <-chan *nats.Msg, unsubscribe func(), err error) {
	received := make(chan *nats.Msg, expected+spareReplies)
	msg.Reply = conn.NewInbox()
	subscription, err := conn.ChanSubscribe(msg.Reply, received)
	if err != nil {
		return nil, nil, err
	}
	unsubscribe = func() { _ = subscription.Unsubscribe() } // fails only if it has ended already
	if err := conn.PublishMsg(&msg); err != nil {
		unsubscribe()
		return nil, nil, err
	}
	return received, unsubscribe, nil
}
