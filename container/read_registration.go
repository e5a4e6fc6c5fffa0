package container

import (
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/proxy"
)

// declaration is what is known of a handler before it is constructed.
type declaration struct {
	binding    proxy.Binding  // its kind and types; makes its proxy
	typ        reflect.Type   // the constructor's result, or the decorated interface
	providedAs reflect.Type   // what consumers ask for; nil for a listener given to Provide
	takes      []reflect.Type // the interfaces that its constructor asks for
	source     handler.Source

	constructor uintptr          // if it was given to Provide
	decorated   bool             // if it was given to Decorate
	method      *proxy.Signature // if it is a method of a facade
}

func (d *declaration) String() string {
	if d.method != nil {
		return fmt.Sprintf("%v.%s (%v)", d.typ, d.method.Name, d.source)
	}
	return fmt.Sprintf("%v (%v)", d.typ, d.source)
}

// registration is what one call of Provide, Contribute or Decorate has read. With Fx,
// a call knows nothing of the others until dig collects them all in a registry.
type registration struct {
	handlers     []*declaration
	byInterface  map[reflect.Type]*declaration // the first handler that is provided as each
	contributors []contributor.Sourced[contributor.Contributor]
	mistakes     []error
	decorates    bool // the call has added a decorator

	// rejected are the messages of the handlers that were kept from dig because of a
	// mistake. That such a handler is missing is then not reported a second time.
	rejected []reflect.Type

	// afterSeal are functions for dig to invoke once sealing has succeeded.
	afterSeal []any
}

func (r *registration) declare(handlers ...*declaration) {
	for _, d := range handlers {
		r.handlers = append(r.handlers, d)
		if r.byInterface == nil {
			r.byInterface = map[reflect.Type]*declaration{}
		}
		if d.providedAs != nil && r.byInterface[d.providedAs] == nil {
			r.byInterface[d.providedAs] = d
		}
	}
}

func (r *registration) reject(c *constructor, mistake error) {
	r.mistakes = append(r.mistakes, mistake)
	if len(c.tags) == 1 {
		r.rejected = append(r.rejected, c.tags[0].Message)
	}
}

// registry is all the registrations of one application, in no order.
type registry []*registration

// handlerFor returns the handler that consumers get when they ask for t, or nil.
func (all registry) handlerFor(t reflect.Type) *declaration {
	for _, r := range all {
		if d := r.byInterface[t]; d != nil {
			return d
		}
	}
	return nil
}

func (all registry) handlers() []*declaration {
	var handlers []*declaration
	for _, r := range all {
		handlers = append(handlers, r.handlers...)
	}
	return handlers
}
