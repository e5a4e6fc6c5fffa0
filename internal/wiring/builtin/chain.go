package builtin

import (
	"slices"
	"strings"

	"github.com/fxweave/fxweave/interceptor"
)

// A built-in interceptor that a start-up check looks for has a marker method. The checks cannot use
// its concrete type, which is private to a package that imports this one's callers.
type (
	transactionMarker interface{ RunsInTransaction() }
	fallbackMarker    interface{ AnswersFailures() }
)

// HasTransaction reports whether chain has a transaction, on any database.
func HasTransaction(chain interceptor.Chain) bool {
	return slices.ContainsFunc(chain.Links, func(l interceptor.Link) bool {
		return is[transactionMarker](l.Interceptor) || replacesTransaction(l.Name)
	})
}

// replacesTransaction reports whether a contributor has the name by which an application says that it
// runs transactions by itself. Its interceptor may be of any type, so only the name can tell.
func replacesTransaction(name string) bool {
	kind, _, _ := strings.Cut(name, ":") // the rest names the database
	return kind == "transaction"
}

// HasFallback reports whether chain has a fallback of package resilience.
func HasFallback(chain interceptor.Chain) bool {
	return slices.ContainsFunc(chain.Links, func(l interceptor.Link) bool { return is[fallbackMarker](l.Interceptor) })
}

// is reports whether i is an M. It sees through the wrapper that limits a step to some origins.
func is[M any](i interceptor.Interceptor) bool {
	if wrapper, ok := i.(interface {
		Unwrap() interceptor.Interceptor
	}); ok {
		i = wrapper.Unwrap()
	}
	_, ok := i.(M)
	return ok
}
