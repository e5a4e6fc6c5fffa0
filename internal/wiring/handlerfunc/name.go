package handlerfunc

import (
	"net/url"
	"path"
	"reflect"
	"regexp"
	"runtime"
	"strings"
)

// Info says of a function handler what the type of a struct says of that. It is among the markers of its description.
type Info struct {
	// Takes are the interfaces that its constructor asks for, which a struct would have as fields.
	Takes []reflect.Type

	// Unwrapped is set if there is no named struct round the function. Symbol then stands in for a type's name.
	Unwrapped bool
	Symbol
}

// Symbol is a named function. It is zero for a closure, whose name at run time changes with the code
// around it, and with what the compiler inlines.
type Symbol struct {
	Package string // the import path
	Name    string // "get", or "Service.Get" for a method value
}

var (
	unnamed      = regexp.MustCompile(`^reflect\.|\.func\d+($|[.-])`) // made by package reflect, or a closure
	majorVersion = regexp.MustCompile(`/v\d+$`)
)

// SymbolAt returns the function at pc.
func SymbolAt(pc uintptr) Symbol {
	dir, rest := path.Split(runtime.FuncForPC(pc).Name())
	if rest == "" || unnamed.MatchString(rest) {
		return Symbol{}
	}
	last, name, _ := strings.Cut(strings.TrimSuffix(rest, "-fm"), ".")
	importPath, _ := url.PathUnescape(dir + last) // the linker escapes the dots of the last element
	return Symbol{importPath, strings.NewReplacer("(*", "", ")", "").Replace(name)}
}

// String returns "order.get" or the like, which a new major version of the module does not change.
func (s Symbol) String() string {
	return path.Base(majorVersion.ReplaceAllString(s.Package, "")) + "." + s.Name
}
