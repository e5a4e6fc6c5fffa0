package proxy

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

	// Handler is what the facade calls: a [Proxy], or a [Late] one.
	Handler any

	// Target is the implementation behind a woven facade. The container sets it.
	Target any
}

// Weave returns the facade that build makes, and the methods that it added.
func Weave(build func(*Weaver) any) (any, []Method) {
	w := &Weaver{weaving{build: build}}
	return build(w), w.methods
}

// Add enters the next method, and returns the handler for the facade to call.
func Add(w *Weaver, m Method) any {
	if w.original != nil {
		m.Handler = m.Injected(w.original.methods[len(w.methods)].Handler)
	}
	w.methods = append(w.methods, m)
	return m.Handler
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

// Late is the handler of a gathered method, which is found when the plan has been made.
type Late interface {
	// Bind reports whether h is a handler of the right signature.
	Bind(h any) bool
}
