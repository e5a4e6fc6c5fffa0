package contributor

import (
	"fmt"
	"go/token"
	"log/slog"
	"reflect"
	"slices"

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
	mistake         error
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
	} else if t := reflect.TypeFor[M](); h.hides(t) {
		h.mistake = fmt.Errorf("the fields of its marker %v cannot be read, since the type is unexported: export it, or ask for an interface", t)
	}
	return marker, ok
}

// has is [Marker] for those who do not need the value.
func has[M any](h *Candidate) bool {
	if h.hides(reflect.TypeFor[M]()) {
		return true
	}
	_, ok := Marker[M](h)
	return ok
}

// hides reports whether the handler embeds t where reflection may not read it.
func (h *Candidate) hides(t reflect.Type) bool {
	if t.Kind() != reflect.Struct || t.Size() == 0 || token.IsExported(t.Name()) || h.Instance == nil {
		return false
	}
	own := pointee(reflect.TypeOf(h.Instance))
	return own.Kind() == reflect.Struct && slices.ContainsFunc(reflect.VisibleFields(own), func(f reflect.StructField) bool {
		return f.Anonymous && pointee(f.Type) == t
	})
}
