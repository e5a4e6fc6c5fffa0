// Package benchmarks measures what a call, a build and a start-up cost. Comparisons with other
// libraries are in integration/benchmarks, and docs/performance.md gives the method.
package benchmarks
