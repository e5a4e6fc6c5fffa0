// Package recovery turns a panic in a handler into an error. Provide [New], or standard.Module:
//
//	fxweave.Provide(recovery.New)
//
// A panic becomes an *interceptor.PanicError at the outermost call, after the rollback. It has the value and the stack.
package recovery
