package tags

// Async makes a call of a command's handler, or of a listener, queue the message in
// the caller's transaction. A worker then runs the handler. Start-up fails if no
// contributor serves it.
type Async struct{}

// AsyncMarker is the marker of [Async].
type AsyncMarker interface{ RunsAsync() }

// RunsAsync implements [AsyncMarker].
func (Async) RunsAsync() {}

// MustBeServed implements [MustBeServedMarker].
func (Async) MustBeServed() string { return "add riverqueue.Module" }

// QueueMarker is implemented by a handler whose queued messages go to a named queue,
// with workers of its own. Start-up fails if no contributor serves it.
type QueueMarker interface{ QueueName() string }

// Inbox makes a handler take each message id once. Start-up fails if no contributor
// serves it.
type Inbox struct{}

// InboxMarker is the marker of [Inbox].
type InboxMarker interface{ UsesInbox() }

// UsesInbox implements [InboxMarker].
func (Inbox) UsesInbox() {}

// MustBeServed implements [MustBeServedMarker].
func (Inbox) MustBeServed() string { return "add riverqueue.Module" }

// Sequenced makes a handler take the messages of each key in the order of their
// numbers, and includes [Inbox]. Start-up fails if no contributor serves it.
type Sequenced struct{}

// SequencedMarker is the marker of [Sequenced].
type SequencedMarker interface{ KeepsSequence() }

// KeepsSequence implements [SequencedMarker].
func (Sequenced) KeepsSequence() {}

// MustBeServed implements [MustBeServedMarker].
func (Sequenced) MustBeServed() string { return "add riverqueue.Module" }

// DurableNameMarker is implemented by a handler to fix the name under which its queued
// messages, inbox and sequences are stored. Without it that is the name in the plan,
// so a handler whose type is renamed should return its old name here.
type DurableNameMarker interface{ DurableName() string }
