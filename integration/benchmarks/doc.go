// Package benchmarks measures fxweave beside other libraries. docs/performance.md gives the method.
package benchmarks
