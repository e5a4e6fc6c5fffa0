package contributor

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/tags"
)

// unserved reports each built-in opt-in marker on h that none of the served markers
// stands for. Such a marker would promise a behaviour that is not there.
func unserved(h *handler.Description, served []reflect.Type) []error {
	var problems []error
	demand := func(has bool, method, what, fix string) {
		if has && !slices.ContainsFunc(served, func(t reflect.Type) bool { return hasMethod(t, method) }) {
			problems = append(problems, fmt.Errorf("%v (%v) has %s, which no contributor serves: %s, or remove it", h, h.Source, what, fix))
		}
	}
	demand(marked[tags.LogExecutionTimeMarker](h), "LogsExecutionTime", "tags.LogExecutionTime", "provide timing.New")
	demand(marked[tags.LogPayloadMarker](h), "LogsPayload", "tags.LogPayload", "provide logging.New")
	demand(marked[tags.RetryMarker](h), "Retries", "tags.Retry", "provide resilience.NewRetry")
	demand(marked[tags.AsyncMarker](h), "RunsAsync", "tags.Async", "add riverqueue.Module")
	demand(marked[tags.InboxMarker](h), "UsesInbox", "tags.Inbox", "add riverqueue.Module")
	demand(marked[tags.SequencedMarker](h), "KeepsSequence", "tags.Sequenced", "add riverqueue.Module")

	carriers := carriersOf(h)
	if len(carriers) == 0 {
		return problems
	}
	// Markers that carry values go by name, so that a wrong signature is caught too.
	for _, m := range [...]struct{ method, result, fix string }{
		{"TransactionDatabase", "string", "provide a transaction contributor with transaction.Database set to that name"},
		{"TransactionOptions", "sql.TxOptions", "provide transaction.NewSQL and leave off tags.NoTransaction"},
		{"Requirements", "[]string", "provide authorize.New"},
		{"FeatureSwitch", "string", "give config.New a switch of that name"},
		{"QueueName", "string", "add riverqueue.Module"},
		{"RetryPolicy", "resilience.Retry", "provide resilience.NewRetry"},
		{"TimeoutPolicy", "resilience.Timeout", "provide resilience.NewTimeout"},
		{"BreakerPolicy", "resilience.Breaker", "provide resilience.NewBreaker"},
		{"RateLimitPolicy", "resilience.RateLimit", "provide resilience.NewRateLimit"},
		{"BulkheadPolicy", "resilience.Bulkhead", "provide resilience.NewBulkhead"},
	} {
		if h.Kind == handler.KindMethod && strings.HasPrefix(m.method, "Transaction") {
			continue // they are for the methods of the facade that have a kind
		}
		demand(slices.ContainsFunc(carriers, func(t reflect.Type) bool { return hasMethod(t, m.method) }), m.method, "a "+m.method+" method", "have it return "+m.result+" and "+m.fix)
	}
	return problems
}

// carriersOf returns the types of h that may have a marker's method.
func carriersOf(h *handler.Description) (carriers []reflect.Type) {
	add := func(v any, others int) {
		t := reflect.TypeOf(v)
		if t != nil && t.Kind() != reflect.Pointer {
			t = reflect.PointerTo(t)
		}
		if t != nil && t.NumMethod() > others {
			carriers = append(carriers, t)
		}
	}
	add(h.Instance, 1) // it has the method that is wrapped
	for _, tag := range h.Tags {
		add(tag, 0)
	}
	return carriers
}

func marked[M any](h *handler.Description) bool {
	_, ok := handler.Marker[M](h)
	return ok
}

func hasMethod(t reflect.Type, name string) bool {
	_, found := t.MethodByName(name)
	return found
}
