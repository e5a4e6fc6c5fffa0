package container

import (
	"context"
	"fmt"
	"log/slog"
	"reflect"
	"strings"
)

// looksLikeHandler reports whether t has a handler's Handle method.
func looksLikeHandler(t reflect.Type) bool {
	_, _, ok := handleMethod(t)
	return ok
}

// handleMethod returns the message and the results of t's Handle method, if it
// has the shape of a handler's. A slog.Handler has that shape and is not one.
func handleMethod(t reflect.Type) (message, method reflect.Type, ok bool) {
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
		return nil, nil, false
	}
	f := m.Type
	if f.IsVariadic() || f.NumIn() != receivers+2 || f.In(receivers) != reflect.TypeFor[context.Context]() {
		return nil, nil, false
	}
	switch f.NumOut() {
	case 1:
		ok = f.Out(0) == errorType || streamItem(f.Out(0)) != nil
	case 2:
		ok = f.Out(1) == errorType
	}
	return f.In(receivers + 1), f, ok
}

// streamItem returns T if t is an iter.Seq2[T, error].
func streamItem(t reflect.Type) reflect.Type {
	if t.PkgPath() != "iter" || !strings.HasPrefix(t.Name(), "Seq2[") || t.In(0).In(1) != errorType {
		return nil
	}
	return t.In(0).In(0)
}

// tagsThatFit names the kind tags that agree with t's Handle method.
func tagsThatFit(t reflect.Type) string {
	message, method, _ := handleMethod(t)
	switch first := method.Out(0); {
	case method.NumOut() == 2:
		return fmt.Sprintf("tags.Query[%v, %v] or tags.ResultCommand[%[1]v, %[2]v]", message, first)
	case first == errorType:
		return fmt.Sprintf("tags.Command[%v] or tags.Event[%[1]v]", message)
	default:
		return fmt.Sprintf("tags.Stream[%v, %v]", message, streamItem(first))
	}
}
