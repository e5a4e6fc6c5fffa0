// Package adopt shows an existing service before and after it adopts fxweave. The programs in
// before and after run the same code, in internal, which imports nothing of fxweave.
package adopt
