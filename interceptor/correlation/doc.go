// Package correlation gives each call tree the ids that tie its log records to those of related work. Provide [New], or
// standard.Module:
//
//	fxweave.Provide(correlation.New)
//
// Each call tree has three ids, which are headers and so reach nested calls. correlation.From(ctx) reads them.
//
//   - message-id, which by default is a random one.
//   - correlation-id, which by default is the first message's id.
//   - causation-id, which by default is the id of the message whose hook, future or queued message started this tree.
//
// A fourth header, handling-id, tells an inherited message id from a given one. Pass it on with the rest.
//
// Wrap your slog.Handler in [NewLogHandler] to add the ids to every record that is logged with a context, fxweave's
// included.
//
// The ids are made when a header is first read or set, so a call that logs and sends nothing does not pay for them.
package correlation
