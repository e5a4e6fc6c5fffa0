// Package cachetest is for adapters. It checks that a cache.Store keeps its contract:
//
//	func TestStore(t *testing.T) {
//		cachetest.Run(t, func(t *testing.T) (here, there cache.Store) {
//			prefix := emptyPrefix(t)
//			return newStore(prefix), newStore(prefix) // as two processes would have
//		})
//	}
package cachetest
