package proxy

import "fmt"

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

// Add enters the next method, and returns the handler for the facade to call.
func Add(w *Weaver, s Signature, p *Proxy) any {
	n := len(w.methods)
	if w.original != nil {
		p = w.original.methods[n].Proxy
	}
	w.methods = append(w.methods, Method{Signature: s, Proxy: p})
	if w.original != nil {
		return s.Injected(p.Handler())
	}
	return p.Handler()
}

// NewMethod is [Binding.New] for the method of a facade.
func (b Binding) NewMethod(h any) *Proxy {
	p := b.New(h)
	p.tooEarly = func() error {
		return fmt.Errorf("fxweave: the facade's method of %v was called before its interceptors were in place: "+
			"call it from a start hook rather than from a constructor that a handler depends on, or mark it //fxweave:skip", b.Message)
	}
	return p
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
