// Package benchmarks measures fxweave beside its peers. It has only benchmarks
// and the tests that keep them honest; docs/performance.md gives the method.
package benchmarks
