package vet

import (
	"go/types"
	"strings"
)

// marker is a method that a built-in contributor looks for.
type marker struct{ name, signature string }

func markers() []marker {
	return []marker{
		{"AllowsAnyone", "()"},
		{"BreakerPolicy", "() resilience.Breaker"},
		{"BulkheadPolicy", "() resilience.Bulkhead"},
		{"DurableName", "() string"},
		{"FeatureSwitch", "() string"},
		{"Interceptors", "() []interceptor.Interceptor"},
		{"KeepsSequence", "()"},
		{"LogsExecutionTime", "()"},
		{"LogsPayload", "()"},
		{"QueueName", "() string"},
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

// nearMarker is a method that looks like a marker and is not one.
type nearMarker struct {
	Finding finding
	Marker  string // the name that it should have
}

// nearMarkerOf returns nil for a method that its package uses, since that has another purpose.
func (r *reader) nearMarkerOf(f *types.Func) *nearMarker {
	if f.Signature().Recv() == nil || len(r.uses[f]) > 0 {
		return nil
	}
	signature := signatureText(f)
	for _, m := range markers() {
		sameName, sameSignature := f.Name() == m.name, signature == m.signature
		// Only a marker has reason to return one of these types.
		telling := strings.Contains(m.signature, ".") && strings.Replace(signature, "*", "", 1) == m.signature
		if sameName && sameSignature {
			return nil
		}
		if sameName && !takesContext(f.Signature()) || telling || sameSignature && nearlyEqual(f.Name(), m.name) {
			return &nearMarker{findingAt(r.placeOf(f.Pos()), "%s%s is nearly a marker, and is not read as one: declare it as %s%s",
				f.Name(), signature, m.name, m.signature), m.name}
		}
	}
	return nil
}

// nearlyEqual reports whether two names differ only in case and by one edit: a letter more, less
// or changed, or two letters swapped.
func nearlyEqual(a, b string) bool {
	a, b = strings.ToLower(a), strings.ToLower(b)
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return len(a) <= 1 && len(b) <= 1 || len(a) == 2 && b == string([]byte{a[1], a[0]})
}

// nearMarkers finds those of handlers and of woven types.
func (p *program) nearMarkers() (found []finding) {
	check := func(i implementation, woven wovenInterface) {
		for _, m := range i.Methods {
			near := p.function(m.Key).NearMarker
			if near != nil && woven.method(m.Name) == nil && (m.Name == near.Marker || i.keyOf(near.Marker) == "") {
				found = append(found, near.Finding)
			}
		}
	}
	for _, h := range p.Handlers {
		check(h, wovenInterface{})
	}
	for _, s := range p.services {
		check(s.Implementation, s.wovenInterface)
	}
	return found
}
