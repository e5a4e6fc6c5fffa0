// Package authorize checks that a caller may use a handler, on nested calls and cache hits too.
//
// A handler names its requirements, and a policy decides each from the context and the message:
//
//	func (*ChargeHandler) Requirements() []string { return []string{"cashier"} }
//
//	func NewCashierPolicy() authorize.Option {
//		return authorize.Policy("cashier", func(ctx context.Context, _ any) (bool, error) {
//			role, _ := message.Header(ctx, "role")
//			return role == "cashier", nil
//		})
//	}
//
// Pass policies to standard.Configure or [New]. Every requirement must allow the call. A refusal, or a policy's error,
// gives [ErrDenied]. In place of any, a policy can take a message type or an interface.
//
// Start-up fails for a requirement with no policy, and for a policy that cannot take the handler's message. With
// authorize.Strict() it also fails for each handler that has neither Requirements nor tags.Public.
//
//   - The requirements of all the types that a handler embeds add up. A Requirements method of its own overrides them,
//     as in Go. If that leaves one out there is a warning, and with [Strict] start-up fails.
//   - Handlers that a policy calls are not authorized again.
//   - A cache hit checks the cached query's own requirements. The queries nested in it do not run, so put their
//     requirements on it too.
package authorize
