// Package timing logs how long a handler took.
//
// Provide [New], and embed tags.LogExecutionTime in a handler. Each outermost call logs one record, at Info unless
// [Level] says otherwise:
//
//	level=INFO msg="handler timed" handler=main.PlaceOrderHandler duration=329µs outcome=ok
//
// The outcome is ok, error or panic. The duration includes the commit.
//
// Records go to the container's *slog.Logger if it has one, and otherwise to slog.Default.
package timing
