package riverqueue

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/riverqueue/river"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
)

// Publish stages m for the unnamed broker, in the transaction of ctx. With no transaction
// it is durable when Publish returns. It does not wait for the broker, or need it to be up.
//
// One transaction's messages reach a broker in the order of publishing. Those of different
// transactions may pass each other. No handler of this process is called, except through
// a [Subscription], and Presend interceptors run where the message is consumed.
func (q *Queue) Publish(ctx context.Context, m message.Named) error { return q.PublishTo(ctx, "", m) }

// PublishTo is [Queue.Publish] for a named broker.
func (q *Queue) PublishTo(ctx context.Context, broker string, m message.Named) error {
	if q.brokers[broker] == nil {
		return fmt.Errorf("riverqueue: there is no broker named %q, only %q: add natsbroker.Module, or one to Config.Brokers",
			broker, slices.Sorted(maps.Keys(q.brokers)))
	}
	if message.OriginOf(ctx) == message.WebSocket && !q.config.PublishFromWebSocket {
		return errors.New("riverqueue: a call from a WebSocket may not publish to a broker: set Config.PublishFromWebSocket to allow it")
	}
	s, err := q.seal(ctx, "", m)
	if err != nil && !q.mayBeForOthers(s.Name, err) {
		return err
	}
	return q.addToOutbox(ctx, outgoing{publication: &publication{broker, s}})
}

// Broadcast stages payload for the functions given to [Queue.OnBroadcast], in every process.
// It goes out after the commit, and after the broker has the messages that the transaction
// publishes and those that the call tree has published before.
//
// It is best effort: a process that is not listening at that moment misses it, and one that
// is may get it twice. Package wshub sends its pushes this way.
func (q *Queue) Broadcast(ctx context.Context, payload []byte) error {
	return q.addToOutbox(ctx, outgoing{broadcast: bytes.Clone(payload)})
}

// outgoing is a publication if it has one, and otherwise a broadcast.
type outgoing struct {
	publication *publication
	broadcast   blob
}

func (q *Queue) addToOutbox(ctx context.Context, item outgoing) error {
	if _, err := q.db.join(ctx); err != nil {
		return err
	}
	return q.outbox.Add(ctx, item)
}

// flushOutbox stores all that a transaction sends as one job, which is what keeps it in order.
func (q *Queue) flushOutbox(ctx context.Context, items []outgoing) error {
	job, queue := outboxJob{Version: formatVersion}, broadcastQueue
	for _, item := range items {
		if item.publication != nil {
			job.Messages = append(job.Messages, *item.publication)
		} else {
			job.Broadcasts = append(job.Broadcasts, item.broadcast)
		}
	}
	if len(job.Messages) > 0 {
		queue = outboxQueue(job.Messages[0].Broker)
	}
	tree, inTree := ctx.Value(publishedKey{}).(*published)
	if inTree && len(job.Broadcasts) > 0 {
		job.After = tree.all()
	}
	inserted, err := q.stageJobs(ctx, []river.InsertManyParams{params(job, queue, 0)})
	if err != nil {
		return err
	}
	q.lastOutbox.Store(inserted[0].Job.ID)
	if inTree && len(job.Messages) > 0 {
		tree.add(inserted[0].Job.ID)
	}
	return nil
}

// published are the outbox jobs of a call tree that have messages.
type published struct {
	mu   sync.Mutex
	jobs []int64
}

func (p *published) add(id int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.jobs = append(p.jobs, id)
}

func (p *published) all() []int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.jobs)
}

type publishedKey struct{}

// OutboxPrecedence places [NewOutbox] outside every interceptor that may publish.
const OutboxPrecedence = AsyncPrecedence + 100

// NewOutbox returns the contributor that keeps a broadcast behind the messages that its call
// tree has published outside the broadcast's own transaction.
func NewOutbox() contributor.Contributor {
	return contributor.New("outbox", interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		// This is an ordinary context value, not a nested.WithValue, so that after-commit hooks see it too.
		return next(context.WithValue(ctx, publishedKey{}, new(published)), call)
	}), contributor.Precedence(OutboxPrecedence))
}
