package tags

import (
	"database/sql"

	"github.com/fxweave/fxweave/interceptor"
)

// MustBeServedMarker is implemented by a marker that must not be left without its contributor.
// Start-up then fails, with the fix that the method returns, for each handler that has the marker
// and that no contributor which looks for it wraps.
//
// Declare the method on a struct that handlers embed or, where the marker is a method of the handler,
// on the type that this returns. It may be called on a zero value.
type MustBeServedMarker interface{ MustBeServed() (fix string) }

// NoTransaction keeps a command from beginning a transaction.
type NoTransaction struct{}

// NoTransactionMarker is the marker of [NoTransaction].
type NoTransactionMarker interface{ SkipsTransaction() }

// SkipsTransaction implements [NoTransactionMarker].
func (NoTransaction) SkipsTransaction() {}

// DatabaseMarker is implemented by a handler whose transaction is on a named
// database. Start-up fails if no contributor serves that name.
type DatabaseMarker interface{ TransactionDatabase() string }

// TxOptionsMarker is implemented by a handler that needs an isolation level or
// a read-only transaction. Start-up fails if no contributor serves it.
type TxOptionsMarker interface{ TransactionOptions() sql.TxOptions }

// LogExecutionTime asks for the duration of each call to be logged. Start-up
// fails if no contributor serves it.
type LogExecutionTime struct{}

// LogExecutionTimeMarker is the marker of [LogExecutionTime].
type LogExecutionTimeMarker interface{ LogsExecutionTime() }

// LogsExecutionTime implements [LogExecutionTimeMarker].
func (LogExecutionTime) LogsExecutionTime() {}

// MustBeServed implements [MustBeServedMarker].
func (LogExecutionTime) MustBeServed() string { return "provide timing.New" }

// Retry asks for a failed call to be tried again. Start-up fails if no
// contributor serves it.
type Retry struct{}

// RetryMarker is the marker of [Retry].
type RetryMarker interface{ Retries() }

// Retries implements [RetryMarker].
func (Retry) Retries() {}

// MustBeServed implements [MustBeServedMarker].
func (Retry) MustBeServed() string { return "provide resilience.NewRetry" }

// LogPayload asks for the message and the result to be logged. Start-up fails if no
// contributor serves it.
type LogPayload struct{}

// LogPayloadMarker is the marker of [LogPayload].
type LogPayloadMarker interface{ LogsPayload() }

// LogsPayload implements [LogPayloadMarker].
func (LogPayload) LogsPayload() {}

// MustBeServed implements [MustBeServedMarker].
func (LogPayload) MustBeServed() string { return "provide logging.New" }

// RequirementsMarker is implemented by a handler that names what a caller must be
// allowed. Those of all the types that it embeds add up. Start-up fails if no contributor serves it.
type RequirementsMarker interface{ Requirements() []string }

// Public says that a handler has no requirements on purpose.
type Public struct{}

// PublicMarker is the marker of [Public].
type PublicMarker interface{ AllowsAnyone() }

// AllowsAnyone implements [PublicMarker].
func (Public) AllowsAnyone() {}

// SwitchMarker is implemented by a handler that a feature switch can turn off.
// Start-up fails if no contributor serves a switch of that name.
type SwitchMarker interface{ FeatureSwitch() string }

// InterceptorsMarker is implemented by a handler that lists interceptors of its
// own, outermost first. They keep that order, inside all contributors of precedence
// up to 1000. The method is called once, at start-up.
type InterceptorsMarker interface {
	Interceptors() []interceptor.Interceptor
}

// ApplyToNested is embedded in an interceptor to make it run on nested calls as
// well as outermost ones.
type ApplyToNested struct{}

// ApplyToNestedMarker is the marker of [ApplyToNested].
type ApplyToNestedMarker interface{ AppliesToNested() }

// AppliesToNested implements [ApplyToNestedMarker].
func (ApplyToNested) AppliesToNested() {}
