package contributor

import (
	"log/slog"
	"reflect"

	"github.com/fxweave/fxweave/handler"
)

// Candidate is a handler as a contributor sees it. It is valid until Decide
// returns; the Description in it can be kept.
type Candidate struct {
	*handler.Description

	logger     *slog.Logger
	companions []*companion

	// What the deciding contributor has found. It counts as served only if
	// that contributor then applies.
	foundMarkers    []reflect.Type
	foundCompanions []*companion
}

// Logger returns the application's *slog.Logger if the container has one, and
// otherwise a logger that writes to [slog.Default].
func (h *Candidate) Logger() *slog.Logger { return h.logger }

// Marker finds the marker M on h: an interface that the handler implements, or
// a struct that it embeds. A contributor that finds a marker and then applies
// has served it.
func Marker[M any](h *Candidate) (M, bool) {
	marker, ok := handler.Marker[M](h.Description)
	if ok {
		h.foundMarkers = append(h.foundMarkers, reflect.TypeFor[M]())
	}
	return marker, ok
}
