// Package validate refuses an invalid message before its handler sees it, on nested calls and cache hits too. Provide
// [New], or standard.Module.
//
// A message is checked by these, in order, until one fails:
//
//  1. The function given to [Structs], if the message is a struct. For go-playground/validator, that is
//     validate.Structs(validator.New().StructCtx).
//  2. Its method Validate() error or Validate(context.Context) error, on either receiver.
//  3. Each [Func] that is provided for it.
//
// This provides a Func:
//
//	func NewChargeLimit(settings *config.Value[Settings]) validate.Func[Charge] {
//		return func(ctx context.Context, c Charge) error {
//			if c.Cents > settings.Get(ctx).MaxCents {
//				return errors.New("over the limit")
//			}
//			return nil
//		}
//	}
//
// With validate.Arguments(), the first two also check each argument of a facade's method, and each element of one that
// is a slice or a map. A nil pointer is passed over. This takes reflection on each call.
//
// Go drops a Validate that two embedded types both have. Start-up refuses such a message: give it a method that calls
// both.
//
// The error wraps [ErrInvalid] and the cause. Any error from a validator counts as that verdict, unless the context has
// ended. So a check that can fail for other reasons, or that must hold until the commit, belongs in the handler.
package validate
