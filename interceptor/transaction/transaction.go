package transaction

import (
	"fmt"
	"slices"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/tags"
)

// Precedence places the transaction inside the cache and retries.
const Precedence = 4000

// New returns a contributor that runs transactions of manager. It applies to
// commands and events without tags.NoTransaction, and to any query or stream that
// implements tags.DatabaseMarker or tags.TxOptionsMarker.
func New(manager Manager, opts ...Option) contributor.Contributor {
	return newTransactions(manager, opts)
}

func newTransactions(manager Manager, opts []Option) *transactions {
	c := &transactions{manager: manager}
	for _, opt := range opts {
		opt.apply(c)
	}
	return c
}

// Option configures [New] or [NewSQL].
type Option interface{ apply(*transactions) }

type option func(*transactions)

func (o option) apply(c *transactions) { o(c) }

// Database names the database. The contributor is then called
// "transaction:name", and applies only to handlers whose TransactionDatabase
// method returns that name. Handlers without the method use the unnamed database.
func Database(name string) Option {
	return option(func(c *transactions) { c.database = name })
}

// Strict refuses two things that are otherwise logged once for each handler: a command that
// succeeds without having used its transaction, and a statement on a pool that has no transaction
// while another pool's is open.
func Strict() Option {
	return option(func(c *transactions) { c.strict = true })
}

type transactions struct {
	manager  Manager
	database string
	strict   bool
	aware    *awarePool // if NewSQL was given one
}

func (c *transactions) Name() string {
	if c.database == "" {
		return "transaction"
	}
	return "transaction:" + c.database
}

func (c *transactions) Check(plan *contributor.Plan) error {
	shareConnectionStats(plan)
	return checkManager(c.manager)
}

func (c *transactions) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	if reason := exemption(h.Description); reason != "" {
		return contributor.Skip(reason), nil
	}
	var database string
	if marker, ok := contributor.Marker[tags.DatabaseMarker](h); ok {
		database = marker.TransactionDatabase()
	}
	switch database {
	case c.database:
	case "":
		return contributor.Skip("uses the unnamed database"), nil
	default:
		return contributor.Skip(fmt.Sprintf("uses database %q", database)), nil
	}
	if hidesFailure(h.Result) {
		return contributor.Decision{}, fmt.Errorf("the Failed method of %v has a pointer receiver, so a failure would go unseen: "+
			"give it a value receiver, or return a pointer", h.Result)
	}

	b := &boundary{
		handler:  h.Description,
		manager:  c.manager,
		writes:   !h.Dispatch && Governs(h.Description),
		warnings: &warnings{strict: c.strict, held: map[Manager]int{}},
		logger:   h.Logger(),
		failed:   FailureTest(h.Description),
		mustJoin: underTransaction(h.Description, map[*handler.Description]bool{}),
	}
	if marker, ok := contributor.Marker[tags.TxOptionsMarker](h); ok {
		b.options = marker.TransactionOptions()
	}
	return contributor.Decision{Interceptor: b, Precedence: Precedence, Nested: true, MayRefuse: true}, nil
}

// underTransaction reports whether h is injected into a handler that has a
// transaction, directly or through others.
func underTransaction(h *handler.Description, seen map[*handler.Description]bool) bool {
	seen[h] = true
	return slices.ContainsFunc(h.NestedIn, func(outer *handler.Description) bool {
		return !seen[outer] && (exemption(outer) == "" || underTransaction(outer, seen))
	})
}

// Governs is for adapters and built-ins. It reports whether an open transaction shares the fate of a call of h: the
// call's failure rolls it back, and a rollback undoes the call. That holds for commands and listeners without
// tags.NoTransaction. An interceptor that finds a transaction [Active] must also ask this before it leaves anything
// to the rollback.
func Governs(h *handler.Description) bool {
	return h.Kind.In(handler.Commands|handler.Events) && exemption(h) == ""
}

// exemption says why h gets no transaction on any database, or "" if it gets one.
func exemption(h *handler.Description) string {
	if _, ok := handler.Marker[tags.NoTransactionMarker](h); ok {
		return "has tags.NoTransaction"
	}
	if h.Kind == handler.KindMethod {
		return "has no declared kind"
	}
	_, named := handler.Marker[tags.DatabaseMarker](h)
	_, configured := handler.Marker[tags.TxOptionsMarker](h)
	if !named && !configured && !h.Kind.In(handler.Commands|handler.Events) {
		return "not a command or an event"
	}
	return ""
}
