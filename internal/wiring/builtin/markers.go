// Package builtin holds what the planner has to know of the built-in markers, so that package
// contributor need not.
package builtin

import (
	"reflect"
	"strings"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/marker"
	"github.com/fxweave/fxweave/tags"
)

// method is a marker that is a method and has no tag. Its text is the fix.
type method string

func (m method) MustBeServed() string { return string(m) }

// StandsFor returns what a method of h stands for by its name, or nil. A handler that may not
// import package tags declares such a method, and cannot say by itself that it must be served.
func StandsFor(h *handler.Description, name string) marker.Demander {
	if h.Kind == handler.KindMethod && strings.HasPrefix(name, "Transaction") {
		return nil // they are for the methods of the facade that have a kind
	}
	switch name {
	case "LogsExecutionTime":
		return ifMarked[tags.LogExecutionTimeMarker](h, tags.LogExecutionTime{})
	case "LogsPayload":
		return ifMarked[tags.LogPayloadMarker](h, tags.LogPayload{})
	case "Retries":
		return ifMarked[tags.RetryMarker](h, tags.Retry{})
	case "RunsAsync":
		return ifMarked[tags.AsyncMarker](h, tags.Async{})
	case "UsesInbox":
		return ifMarked[tags.InboxMarker](h, tags.Inbox{})
	case "KeepsSequence":
		return ifMarked[tags.SequencedMarker](h, tags.Sequenced{})
	case "TransactionDatabase":
		return method("have it return string and provide a transaction contributor with transaction.Database set to that name")
	case "TransactionOptions":
		return method("have it return sql.TxOptions and provide transaction.NewSQL and leave off tags.NoTransaction")
	case "Requirements":
		return method("have it return []string and provide authorize.New")
	case "FeatureSwitch":
		return method("have it return string and give config.New a switch of that name")
	case "QueueName":
		return method("have it return string and add riverqueue.Module")
	case "RetryPolicy", "TimeoutPolicy", "BreakerPolicy", "RateLimitPolicy", "BulkheadPolicy":
		policy := strings.TrimSuffix(name, "Policy")
		return method("have it return resilience." + policy + " and provide resilience.New" + policy)
	}
	return nil
}

func ifMarked[M any](h *handler.Description, tag marker.Demander) marker.Demander {
	if Marked[M](h) {
		return tag
	}
	return nil
}

// Marked reports whether h has the marker M.
func Marked[M any](h *handler.Description) bool {
	_, ok := handler.Marker[M](h)
	return ok
}

// RunsAsync reports whether the calls of h are queued.
func RunsAsync(h *handler.Description) bool { return Marked[tags.AsyncMarker](h) }

// Named returns the markers that the text of a pointcut can name.
func Named() map[string]reflect.Type {
	return map[string]reflect.Type{
		"Async":            reflect.TypeFor[tags.AsyncMarker](),
		"Inbox":            reflect.TypeFor[tags.InboxMarker](),
		"Sequenced":        reflect.TypeFor[tags.SequencedMarker](),
		"NoTransaction":    reflect.TypeFor[tags.NoTransactionMarker](),
		"LogExecutionTime": reflect.TypeFor[tags.LogExecutionTimeMarker](),
		"LogPayload":       reflect.TypeFor[tags.LogPayloadMarker](),
		"Public":           reflect.TypeFor[tags.PublicMarker](),
		"Retry":            reflect.TypeFor[tags.RetryMarker](),
	}
}
