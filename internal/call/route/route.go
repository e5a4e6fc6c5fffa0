// Package route holds the table behind the bus. The container fills it and
// package bus reads it, so neither needs to export a way to do so.
package route

import (
	"reflect"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/call/proxy"
)

// Route leads to the handler of one message type, or to all listeners of an event.
type Route struct {
	Handler *handler.Description

	// Call leads to the handler.
	Call *proxy.Proxy

	// Presend is the part of the chain that runs in a sender.
	Presend []interceptor.Link

	// Listeners make the Call for each listener alone, by its name.
	Listeners map[string]func() *proxy.Proxy
}

// Listener returns the Call for one listener, or nil if there is none of that name.
func (r *Route) Listener(name string) *proxy.Proxy {
	if call := r.Listeners[name]; call != nil {
		return call()
	}
	return nil
}

// Routes are the routes by message type.
type Routes map[reflect.Type]*Route

// Table is empty until the plan is made, so that handlers can depend on it.
type Table struct {
	routes  atomic.Pointer[Routes]
	demands []Demand
}

// Demands returns those that were made before Fill, which is to say by constructors.
func (t *Table) Demands() []Demand { return t.demands }

// Demand is the need of a gathered facade for the handler of one message.
type Demand struct {
	Facade, Message reflect.Type

	// Meet is given the route, or nil if there is none.
	Meet func(*Route) error
}

// Require meets d now if the table is filled, and otherwise leaves it to whoever fills it.
func (t *Table) Require(d Demand) error {
	if routes := t.Routes(); routes != nil {
		return d.Meet(routes[d.Message])
	}
	t.demands = append(t.demands, d)
	return nil
}

// Fill sets the routes, which do not change after that.
func (t *Table) Fill(routes Routes) { t.routes.Store(&routes) }

// Routes returns nil before Fill.
func (t *Table) Routes() Routes {
	if routes := t.routes.Load(); routes != nil {
		return *routes
	}
	return nil
}
