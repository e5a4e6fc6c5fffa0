package handler

import (
	"reflect"
	"strings"
)

// Description is what is known of one handler. It is complete before the first
// contributor sees it and is shared from then on, so it must not be changed.
type Description struct {
	// Name is the handler's type without a leading star, such as
	// "order.PlaceOrderHandler". It is unique within an application: handlers
	// that would share a name get "#2", "#3" and so on after it.
	Name string
	Kind Kind

	// Instance is the handler itself. Calling it bypasses every interceptor.
	Instance any

	// Message is the type that the handler takes. Result is the type that it
	// returns, the item type for a stream, and nil if it returns only an error.
	Message, Result reflect.Type

	// Interface is what consumers ask for: one of this package's interfaces, or the
	// application's own. Method is the method of it that is wrapped.
	Interface reflect.Type
	Method    string

	// Dispatch is set if this describes not a handler but the bus sending Message
	// to its handlers. Instance is then nil for an event.
	Dispatch bool

	// Source is the handler's constructor. For a handler wrapped by Decorate
	// it is the place where the decoration was made.
	Source Source

	// Nests are the handlers injected into this one, and NestedIn are those
	// that this one is injected into.
	Nests, NestedIn []*Description

	markers []any
}

// Describe starts the description of instance, and reads its markers.
func Describe(instance any, kind Kind, message, result reflect.Type) *Description {
	d := &Description{Kind: kind, Instance: instance, Message: message, Result: result, Method: "Handle"}
	if instance != nil {
		d.Name = strings.TrimPrefix(reflect.TypeOf(instance).String(), "*")
		d.markers = markersOf(instance)
	}
	return d
}

// String returns the handler's name.
func (d *Description) String() string { return d.Name }
