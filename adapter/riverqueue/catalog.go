package riverqueue

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/internal/wiring/builtin"
	"github.com/fxweave/fxweave/internal/wiring/handlerfunc"
	"github.com/fxweave/fxweave/tags"
)

// deferrable are the kinds whose callers wait for nothing but an error.
const deferrable = handler.KindCommand | handler.KindEvent

const defaultQueue = "default"

// catalog is what the queue has read from the plan.
type catalog struct {
	targets map[string][]*target // by message name
	queues  map[string]bool      // those that the targets use
	cache   recordingCache       // nil if there is none

	topics        []topic // in the order of the subscriptions
	subscriptions map[topic][]subscription
}

// target is a handler that messages can be queued for.
type target struct {
	*handler.Description
	durableName      string
	queue            string
	timeout          time.Duration // of an attempt
	policy           Policy
	async, sequenced bool
}

func targetOf(h *handler.Description) *target {
	t := &target{
		Description: h, durableName: durableName(h), queue: defaultQueue,
		async: has[tags.AsyncMarker](h), sequenced: has[tags.SequencedMarker](h),
	}
	if marker, ok := handler.Marker[tags.QueueMarker](h); ok {
		t.queue = marker.QueueName()
	}
	if marker, ok := handler.Marker[policyMarker](h); ok {
		t.policy = marker.QueuePolicy()
	}
	return t
}

// attemptTimeout gives a handler with a longer timeout of its own that much, and the rest of its chain the usual time.
// The marker is proof of that timeout, since start-up fails if no contributor serves it.
func attemptTimeout(h *handler.Description, usual time.Duration) time.Duration {
	marker, ok := handler.Marker[interface{ TimeoutPolicy() resilience.Timeout }](h)
	if !ok {
		return usual
	}
	if own := marker.TimeoutPolicy().Limit; own >= usual {
		return max(own, own+usual) // the sum can overflow
	}
	return usual
}

// handlerRef is how a job names its handler.
type handlerRef struct{ name, listener string }

// target returns nil if this process lacks the handler.
func (c *catalog) target(a handlerRef) *target {
	if n := slices.IndexFunc(c.targets[a.name], func(t *target) bool { return t.listener() == a.listener }); n >= 0 {
		return c.targets[a.name][n]
	}
	return nil
}

// queueOf returns where this process would queue a job, or "" if it lacks the handler.
func (c *catalog) queueOf(a handlerRef) string {
	if t := c.target(a); t != nil {
		return t.queue
	}
	if all := c.targets[a.name]; len(all) > 0 && a.listener == "" { // an event that has yet to meet its listeners
		return all[0].queue
	}
	return ""
}

// listener returns the name by which a job finds t among the listeners of an event. A command has one handler,
// and needs none.
func (t *target) listener() string {
	if t.Kind == handler.KindEvent {
		return t.durableName
	}
	return ""
}

func has[M any](h *handler.Description) bool {
	_, ok := handler.Marker[M](h)
	return ok
}

func durableName(h *handler.Description) string {
	if marker, ok := handler.Marker[tags.DurableNameMarker](h); ok {
		return marker.DurableName()
	}
	return h.Name
}

func (q *Queue) planned() (*catalog, error) {
	if c := q.catalog.Load(); c != nil {
		return c, nil
	}
	return nil, errors.New("riverqueue: the queue has not seen the plan: do not use it from a constructor; " +
		"with dig, give riverqueue.NewAsync to container.Provide, and call container.Seal")
}

// readPlan makes the catalog, and reports every mistake that shows in the whole plan.
func (q *Queue) readPlan(plan *contributor.Plan) error {
	c := &catalog{targets: map[string][]*target{}, queues: map[string]bool{}, cache: cacheOf(plan), subscriptions: map[topic][]subscription{}}
	var errs []error
	owners := map[string]*handler.Description{}
	for _, p := range plan.Handlers() {
		h := p.Handler
		queued := h.Kind.In(deferrable) && isNamed(h.Message)
		if queued && h.Kind == handler.KindEvent || usesInbox(h) {
			errs = append(errs, claimDurableName(owners, h))
		}
		if !h.Kind.In(handler.Commands|handler.Events) || !isNamed(h.Message) {
			continue
		}
		name, err := q.names.of(h.Message)
		if err != nil {
			errs = append(errs, fmt.Errorf("the message of %v (%v): %w", h, h.Source, err))
		} else if queued {
			t := targetOf(h)
			t.timeout = attemptTimeout(p.Handler, q.config.Timeout)
			c.targets[name], c.queues[t.queue] = append(c.targets[name], t), true
		}
	}
	for _, name := range slices.Sorted(maps.Keys(q.config.Queues)) {
		if !c.queues[name] {
			errs = append(errs, fmt.Errorf("Config.Queues has %q, which no handler uses: use one of %q, or remove it", name, slices.Sorted(maps.Keys(c.queues))))
		}
	}
	for _, s := range q.config.Subscriptions {
		errs = append(errs, q.addSubscription(c, s))
	}
	for _, s := range q.config.Schedules {
		_, err := q.checkHandled(c, fmt.Sprintf("the schedule %q", s.Name), s.Message)
		errs = append(errs, err)
	}
	q.catalog.Store(c)
	return errors.Join(append(errs, checkTransactions(plan))...)
}

func claimDurableName(owners map[string]*handler.Description, h *handler.Description) error {
	name := durableName(h)
	other := owners[name]
	owners[name] = h
	function, _ := handler.Marker[handlerfunc.Info](h)
	switch {
	case name == "" || storable(name) != name:
		return fmt.Errorf("the durable name of %v (%v) is %q: have DurableName return text of 1 to %d bytes", h, h.Source, name, maxKey)
	case strings.HasPrefix(name, invalidationsPrefix), strings.HasPrefix(name, queuedPrefix):
		return fmt.Errorf("the durable name of %v (%v) begins with %q or %q, which the inbox keeps for itself: rename it",
			h, h.Source, invalidationsPrefix, queuedPrefix)
	case other != nil:
		return fmt.Errorf("both %v (%v) and %v (%v) have the durable name %q: rename one", other, other.Source, h, h.Source, name)
	case name == h.Name && function.Unwrapped && (function.Name == "" || strings.Contains(name, "#")):
		return fmt.Errorf("%v (%v) has no name of its own to store its messages under: "+
			"give Provide a named function or constructor that no other handler has, or embed it in a named struct", h, h.Source)
	case name == h.Name && strings.Contains(name, "#"):
		return fmt.Errorf("%v (%v) shares its type's name with another handler, and the number that tells them apart can change: "+
			"give it the method DurableName() string", h, h.Source)
	}
	return nil
}

func (q *Queue) checkHandled(c *catalog, what string, m any) (name string, _ error) {
	name, err := q.names.of(reflect.TypeOf(m))
	if err != nil {
		return "", fmt.Errorf("%s: %w", what, err)
	}
	if len(c.targets[name]) == 0 {
		return "", fmt.Errorf("%s is for %T, which no handler takes as a command or an event: provide one, or remove it", what, m)
	}
	return name, nil
}

// checkTransactions refuses an application in which a command would send its messages
// whether it failed or not, only because the transaction contributor was forgotten.
func checkTransactions(plan *contributor.Plan) error {
	for _, p := range plan.Handlers() {
		h := p.Handler
		if h.Kind.In(handler.Commands|handler.Events) && !builtin.HasTransaction(p.Chain()) && !has[tags.NoTransactionMarker](h) {
			return fmt.Errorf("%v (%v) has no transaction, so what it sends would go out even if it failed: "+
				"give transaction.NewSQL or pgxtx.New to fxweave.Provide, or embed tags.NoTransaction", h, h.Source)
		}
	}
	return nil
}
