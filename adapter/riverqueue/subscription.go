package riverqueue

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/message"
)

// Subscription feeds the messages of one name from a broker to their handlers.
//
// A message is acknowledged once each handler has committed, or has failed and been given
// a queued copy to retry. So retries, dead letters and sequences are those of the queue.
type Subscription struct {
	// Broker is the name of the connection, or "" for the unnamed one.
	Broker string

	// Message is any value of the type, such as OrderPlaced{}.
	Message message.Named

	// Format reads the messages of a system that writes no envelope.
	Format *broker.Format

	// Topic, with a Format, stands in for the message's name as what is consumed. Subscriptions can share
	// one if their Format tells the messages' names, as CloudEvents does.
	Topic string
}

// topic is what one call of Broker.Consume is for.
type topic struct{ broker, name string }

// subscription is a Subscription that has been checked against the plan.
type subscription struct {
	Subscription
	name string // the message's
}

func checkSubscriptions(all []Subscription, brokers map[string]bool) error {
	var errs []error
	seen := map[string]bool{}
	for n, s := range all {
		key := fmt.Sprintf("%T on the broker %q", s.Message, s.Broker)
		if s.Topic != "" {
			key += fmt.Sprintf(" and the topic %q", s.Topic)
		}
		switch err := checkTopic(s.Topic, s.Format); {
		case s.Message == nil:
			errs = append(errs, fmt.Errorf("Config.Subscriptions[%d] has no Message: give a value of the type", n))
		case !brokers[s.Broker]:
			errs = append(errs, fmt.Errorf("there is a subscription to %s, but no such broker: add natsbroker.Module, or one to Config.Brokers", key))
		case seen[key]:
			errs = append(errs, fmt.Errorf("there are two subscriptions to %s: remove one", key))
		case s.Format != nil && s.Format.Decode == nil:
			errs = append(errs, fmt.Errorf("the Format of the subscription to %s has no Decode: give it one", key))
		case err != nil:
			errs = append(errs, fmt.Errorf("the subscription to %s: %w", key, err))
		}
		seen[key] = true
	}
	return errors.Join(errs...)
}

func checkTopic(name string, format *broker.Format) error {
	switch {
	case name == "":
	case format == nil:
		return errors.New("an envelope goes by its message's name: remove Topic, or set Format")
	case len(name) > maxName || !namePattern.MatchString(name):
		return fmt.Errorf("the Topic is %q: use up to %d letters, digits, - and _, in parts joined by dots", name, maxName)
	}
	return nil
}

// addSubscription enters s in the catalog.
func (q *Queue) addSubscription(c *catalog, s Subscription) error {
	name, err := q.checkHandled(c, "a subscription", s.Message)
	if err != nil {
		return err
	}
	from := topic{s.Broker, cmp.Or(s.Topic, name)}
	for _, other := range c.subscriptions[from] {
		if other.Format == nil || s.Format == nil || other.name == name {
			return fmt.Errorf("the subscriptions to %T and %T both consume %q: give each a Topic of its own, or a Format that tells them apart",
				other.Message, s.Message, from.name)
		}
	}
	if c.subscriptions[from] == nil {
		c.topics = append(c.topics, from)
	}
	c.subscriptions[from] = append(c.subscriptions[from], subscription{s, name})
	return nil
}

func (q *Queue) subscribe(ctx context.Context) error {
	for _, from := range q.catalog.Load().topics {
		stop, err := q.brokers[from.broker].Consume(ctx, from.name, func(ctx context.Context, m broker.Message) (err error) {
			defer q.tracked.begin(messageJob{sealed: sealed{ID: m.ID, Name: from.name}})()
			if err = q.receive(ctx, from, m); err == nil {
				q.tracked.received(from, m.ID)
			}
			return err
		})
		if err != nil {
			return fmt.Errorf("riverqueue: subscribing to %q: %w", from.name, err)
		}
		q.stopConsuming = append(q.stopConsuming, stop)
	}
	return nil
}
