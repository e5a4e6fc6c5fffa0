// Package markers lists the methods that the built-in contributors look for. Both scan and vet read it.
package markers

import (
	"go/types"
	"slices"
	"strings"
)

// Method is a marker. Its Signature is as [SignatureOf] writes it.
type Method struct{ Name, Signature string }

// All returns them in the order of their names. A new marker needs a line here, and no other change to the command.
func All() []Method {
	return []Method{
		{"AllowsAnyone", "()"},
		{"BreakerPolicy", "() resilience.Breaker"},
		{"BulkheadPolicy", "() resilience.Bulkhead"},
		{"DurableName", "() string"},
		{"FeatureSwitch", "() string"},
		{"Interceptors", "() []interceptor.Interceptor"},
		{"KeepsSequence", "()"},
		{"LogsExecutionTime", "()"},
		{"LogsPayload", "()"},
		{"MustBeServed", "() string"},
		{"QueueName", "() string"},
		{"QueuePolicy", "() riverqueue.Policy"},
		{"RateLimitPolicy", "() resilience.RateLimit"},
		{"Requirements", "() []string"},
		{"Retries", "()"},
		{"RetryPolicy", "() resilience.Retry"},
		{"RunsAsync", "()"},
		{"SkipsTransaction", "()"},
		{"TimeoutPolicy", "() resilience.Timeout"},
		{"TransactionDatabase", "() string"},
		{"TransactionOptions", "() sql.TxOptions"},
		{"UsesInbox", "()"},
	}
}

// Is reports whether f has the name and the signature of a marker.
func Is(f *types.Func) bool { return slices.Contains(All(), Method{f.Name(), SignatureOf(f)}) }

// SignatureOf returns the signature of f with no names, as in "(int) error".
func SignatureOf(f *types.Func) string {
	list := func(tuple *types.Tuple) string {
		var texts []string
		for v := range tuple.Variables() {
			texts = append(texts, types.TypeString(unalias(v.Type()), (*types.Package).Name))
		}
		return strings.Join(texts, ", ")
	}
	results := list(f.Signature().Results())
	if f.Signature().Results().Len() > 1 {
		results = "(" + results + ")"
	}
	return strings.TrimSpace("(" + list(f.Signature().Params()) + ") " + results)
}

// unalias also reads []Role as []string, if Role is an alias.
func unalias(t types.Type) types.Type {
	if slice, ok := types.Unalias(t).(*types.Slice); ok {
		return types.NewSlice(unalias(slice.Elem()))
	}
	return types.Unalias(t)
}
