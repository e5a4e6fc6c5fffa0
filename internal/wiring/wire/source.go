package wire

import (
	"runtime"
	"strings"

	"github.com/fxweave/fxweave/handler"
)

// Caller returns the place that called the caller of Caller.
func Caller() handler.Source {
	var pc [1]uintptr
	runtime.Callers(3, pc[:])
	frame, _ := runtime.CallersFrames(pc[:]).Next()
	return handler.Source{Func: short(frame.Function), File: frame.File, Line: frame.Line}
}

// SourceOf returns the place of the function that starts at pc.
func SourceOf(pc uintptr) handler.Source {
	f := runtime.FuncForPC(pc)
	if f == nil {
		return handler.Source{}
	}
	file, line := f.FileLine(pc)
	if strings.HasPrefix(f.Name(), "github.com/fxweave/fxweave/standard.") { // a closure, whose name would mislead
		return handler.Source{Func: "standard.Module", File: file, Line: line}
	}
	return handler.Source{Func: short(f.Name()), File: file, Line: line}
}

// short drops the import path. The runtime prints type arguments as "...", so
// the last slash is always the path's.
func short(function string) string { return function[strings.LastIndexByte(function, '/')+1:] }
