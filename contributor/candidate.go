package contributor

import (
	"errors"
	"log/slog"
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/marker"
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
	mistake         error
}

// Logger returns the application's *slog.Logger if the container has one, and
// otherwise a logger that writes to [slog.Default].
func (h *Candidate) Logger() *slog.Logger { return h.logger }

// Marker finds the marker M on h: an interface that the handler implements, or
// a struct that it embeds. A contributor that finds a marker and then applies
// has served it.
//
// Start-up fails if the marker cannot be read, or if two embedded types give it and the handler
// does not settle which counts. Only Requirements() []string adds up.
func Marker[M any](h *Candidate) (M, bool) {
	value, err := h.find(reflect.TypeFor[M]())
	if err != nil {
		h.mistake = err
	}
	found, ok := value.(M)
	return found, ok
}

// has is [Marker] for those who do not need the value.
func (h *Candidate) has(t reflect.Type) bool {
	value, err := h.find(t)
	if errors.Is(err, marker.ErrUnexported) {
		h.foundMarkers = append(h.foundMarkers, t)
		return true
	}
	if err != nil {
		h.mistake = err
	}
	return value != nil
}

func (h *Candidate) find(t reflect.Type) (any, error) {
	value, err := markersOf(h.Description).Find(t)
	if value != nil || err != nil { // a marker that stops start-up is not unserved as well
		h.foundMarkers = append(h.foundMarkers, t)
	}
	return value, err
}

// instanceIs applies test to the type of the handler, for the pointcut of that text. A facade's
// implementation may be still to come. It then counts as no match, which is checked when it comes.
func (h *Candidate) instanceIs(pointcut string, test func(reflect.Type) bool) bool {
	holds := func(instance any) bool { return instance != nil && test(reflect.TypeOf(instance)) }
	markersOf(h.Description).AssumeNot("matches the pointcut "+pointcut, holds)
	return holds(h.Instance)
}

func markersOf(h *handler.Description) *marker.Set {
	all, _ := handler.Marker[*marker.Set](h)
	return all
}
