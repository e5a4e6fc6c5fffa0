package interceptor

import (
	"fmt"

	"github.com/fxweave/fxweave/handler"
)

// Link is for adapters. It is an interceptor in a chain.
type Link struct {
	// Name identifies the interceptor in errors. Links of one name count as
	// one interceptor, also across chains.
	Name        string
	Interceptor Interceptor

	// Nested makes the link run on nested calls as well as outermost ones.
	Nested bool

	// Phase is that of the interceptor, if it is an [Advice].
	Phase Phase
}

// Chain is what to wrap one handler in.
type Chain struct {
	// Handler describes the handler. If nil, it is described when it is wrapped.
	Handler *handler.Description

	// Links are the interceptors, outermost first.
	Links []Link
}

// NewChain chains interceptors by hand, with no container, in the order given. One
// that embeds tags.ApplyToNested runs on nested calls too.
func NewChain(interceptors ...Interceptor) Chain {
	links := make([]Link, len(interceptors))
	for n, i := range interceptors {
		_, nested := i.(interface{ AppliesToNested() })
		links[n] = Link{Name: fmt.Sprintf("#%d %T", n+1, i), Interceptor: i, Nested: nested}
		if a, ok := i.(interface{ Phase() Phase }); ok {
			links[n].Phase = a.Phase()
		}
		if nested { // must not be taken for a link of another chain; see nesting.go
			links[n].Name += fmt.Sprintf(" in chain %p", links)
		}
	}
	return Chain{Links: links}
}
