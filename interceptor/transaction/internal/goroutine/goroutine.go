// Package goroutine tells goroutines apart.
//
// A context says whose work a statement is, except when a callback ignores the context that
// it is given and uses one that it has captured. Such a callback looks just like another
// goroutine that holds the same context, and only the goroutine's number tells them apart.
package goroutine

import "runtime"

// ID returns the number of the calling goroutine, which is never 0. It takes some
// microseconds, so keep it off the path of an ordinary call.
func ID() (id uint64) {
	var header [32]byte // "goroutine 18 [running]:"
	for _, c := range header[len("goroutine "):runtime.Stack(header[:], false)] {
		if c < '0' || c > '9' {
			break
		}
		id = 10*id + uint64(c-'0')
	}
	return id
}
