package handler

import "strings"

// Kind is one kind of handler, or a set of kinds joined with |.
type Kind uint16

// The kinds. A handler has exactly one.
const (
	KindCommand Kind = 1 << iota
	KindResultCommand
	KindQuery
	KindEvent
	KindStream

	// KindMethod is that of a facade's method with no declared kind. It is in no set
	// but [All].
	KindMethod
)

// Sets of kinds.
const (
	Commands = KindCommand | KindResultCommand
	Queries  = KindQuery
	Events   = KindEvent
	Streams  = KindStream

	// All also holds any kind that a later release adds.
	All = ^Kind(0)
)

// In reports whether k is one of set.
func (k Kind) In(set Kind) bool { return k&set != 0 }

// String names the kind, or lists the members of a set.
func (k Kind) String() string {
	if k == All {
		return "any kind"
	}
	var names []string
	for bit, name := range [...]string{"command", "result command", "query", "event", "stream", "method"} {
		if k.In(1 << bit) {
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		return "no kind"
	}
	return strings.Join(names, " or ")
}
