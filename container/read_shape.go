package container

import (
	"context"
	"fmt"
	"log/slog"
	"reflect"
	"strings"

	"github.com/fxweave/fxweave/internal/call/proxy"
)

// shape is the signature of a Handle method, or of a function that could be one.
type shape struct {
	message reflect.Type
	result  reflect.Type // nil if it returns only an error; of a stream, the item
	stream  bool
}

// shapeOf reads the func type f, whose first parameters may be that many receivers.
func shapeOf(f reflect.Type, receivers int) (s shape, ok bool) {
	if f.IsVariadic() || f.NumIn() != receivers+2 || f.In(receivers) != contextType {
		return s, false
	}
	s.message = f.In(receivers + 1)
	switch f.NumOut() {
	case 1:
		s.result = streamItem(f.Out(0))
		s.stream = s.result != nil
		ok = s.stream || f.Out(0) == errorType
	case 2:
		s.result, ok = f.Out(0), f.Out(1) == errorType
	}
	return s, ok
}

var contextType = reflect.TypeFor[context.Context]()

// streamItem returns T if t is an iter.Seq2[T, error].
func streamItem(t reflect.Type) reflect.Type {
	if t.PkgPath() != "iter" || !strings.HasPrefix(t.Name(), "Seq2[") || t.In(0).In(1) != errorType {
		return nil
	}
	return t.In(0).In(0)
}

// handleShape reads the Handle method of t. A slog.Handler has a handler's shape, and is not one.
func handleShape(t reflect.Type) (s shape, ok bool) {
	receivers := 1
	switch t.Kind() {
	case reflect.Interface:
		receivers = 0
	case reflect.Pointer:
	default:
		t = reflect.PointerTo(t) // has the methods of both receivers
	}
	m, found := t.MethodByName("Handle")
	if !found || t.Implements(reflect.TypeFor[slog.Handler]()) {
		return s, false
	}
	return shapeOf(m.Type, receivers)
}

func looksLikeHandler(t reflect.Type) bool {
	_, ok := handleShape(t)
	return ok
}

// fittingTags names the kind tags that agree with s, or with the suffix "Func", the func types.
func (s shape) fittingTags(suffix string) string {
	switch {
	case s.stream:
		return fmt.Sprintf("tags.Stream%s[%v, %v]", suffix, s.message, s.result)
	case s.result != nil:
		return fmt.Sprintf("tags.Query%s[%v, %v] or tags.ResultCommand%[1]s[%[2]v, %[3]v]", suffix, s.message, s.result)
	}
	return fmt.Sprintf("tags.Command%s[%v] or tags.Event%[1]s[%[2]v]", suffix, s.message)
}

// tagName turns "handler.Command[example.com/order.Place]" into "tags.Command[order.Place]".
func tagName(b proxy.Binding) string {
	name, _, _ := strings.Cut(b.Interface.Name(), "[")
	if b.Result == nil {
		return fmt.Sprintf("tags.%s[%v]", name, b.Message)
	}
	return fmt.Sprintf("tags.%s[%v, %v]", name, b.Message, b.Result)
}
