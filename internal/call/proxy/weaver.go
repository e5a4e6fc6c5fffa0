package proxy

import "github.com/fxweave/fxweave/internal/call/typed"

// A facade has no kind tags, and package facade has its generic code. The generated function that builds
// the facade adds its methods to a Weaver. It is run again for the view that handlers are injected with.

// Weaver builds a facade, and then stays in it as an embedded field. Its one method is
// unexported, so it adds nothing to the facade's.
type Weaver struct{ weaving }

type weaving struct {
	build    func(*Weaver) any
	methods  []Method
	original *weaving // of an injected view
}

func (w *weaving) woven() *weaving { return w }

// Signature is what is known of a facade's method before there is a target.
type Signature struct {
	Binding
	Name            string
	Tags            []any
	NoError, Stream bool
}

// Method is one method of one facade.
type Method struct {
	Signature

	Proxy *Proxy

	// Target is the implementation behind a woven facade. The container sets it.
	Target any
}

// Weave returns the facade that build makes, and the methods that it added.
func Weave(build func(*Weaver) any) (any, []Method) {
	w := &Weaver{weaving{build: build}}
	return build(w), w.methods
}

// Add enters the next method of a woven facade, and returns the proxy for the facade to call.
func Add(w *Weaver, s Signature, h typed.Handler) *Proxy {
	s.Message, s.Result = h.Types()
	s.Stream = h.Stream
	return add(w, s, newProxy(h, refusing("fxweave: the facade's method of %v was called before its interceptors were in place: "+
		"call it from a start hook rather than from a constructor that a handler depends on, or mark it //fxweave:skip", s.Message)))
}

// AddGathered is Add for a gathered facade. call is a nil *Call of the method's types.
func AddGathered(w *Weaver, name string, call any, stream bool) *Proxy {
	s := Signature{Name: name, Stream: stream}
	s.Message, s.Result = typed.TypesOf(call)
	return add(w, s, newProxy(typed.Handler{}, refusing("fxweave: %s was called before its handler was in place: "+TooEarly, name)))
}

func add(w *Weaver, s Signature, p *Proxy) *Proxy {
	if w.original != nil {
		original := w.original.methods[len(w.methods)].Proxy
		p = newProxy(p.untyped, injected(original.Run))
		p.direct.Store(injectedOpener(original))
	}
	w.methods = append(w.methods, Method{Signature: s, Proxy: p})
	return p
}

// Bind has a gathered method call to. It reports false if that has another signature.
func (m Method) Bind(to *Proxy) bool {
	if _, result := to.untyped.Types(); result != m.Result || to.untyped.Stream != m.Stream {
		return false
	}
	m.Proxy.direct.Store(to.direct.Load())
	m.Proxy.run.Store(new(to.Run))
	return true
}

// MethodsOf returns the methods of a facade.
func MethodsOf(facade any) ([]Method, bool) {
	f, ok := facade.(interface{ woven() *weaving })
	if !ok {
		return nil, false
	}
	return f.woven().methods, true
}

// InjectedFacade returns the view of a facade that is injected into handlers.
func InjectedFacade(facade any) (any, bool) {
	f, ok := facade.(interface{ woven() *weaving })
	if !ok {
		return nil, false
	}
	w := f.woven()
	return w.build(&Weaver{weaving{build: w.build, original: w}}), true
}
