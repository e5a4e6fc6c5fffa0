package riverqueue

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/riverqueue/river"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
)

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
	job, queue := outboxJob{}, broadcastQueue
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
	id, err := q.stageOutbox(ctx, job.in(queue, 0))
	if err == nil && inTree && len(job.Messages) > 0 {
		tree.add(id)
	}
	return err
}

func (j outboxJob) in(queue string, delay time.Duration) river.InsertManyParams {
	if j.Version = formatVersion; j.Key != "" || slices.ContainsFunc(j.Messages, func(p publication) bool { return p.Formatted }) {
		j.Version = newestJobVersion
	}
	return unique(params(j, queue, delay), j.Key)
}

func (q *Queue) stageOutbox(ctx context.Context, job river.InsertManyParams) (id int64, _ error) {
	inserted, err := q.stageJobs(ctx, []river.InsertManyParams{job})
	if err != nil {
		return 0, err
	}
	if !inserted[0].UniqueSkippedAsDuplicate {
		q.lastOutbox.Store(inserted[0].Job.ID)
	}
	return inserted[0].Job.ID, nil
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
