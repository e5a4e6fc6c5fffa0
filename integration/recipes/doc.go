// Package recipes shows how an application keeps its router, its gRPC server and its logger.
// Each file is one recipe, to be copied. docs/entry-points.md quotes them.
package recipes
