package handler

import (
	"reflect"
	"strings"

	"github.com/fxweave/fxweave/internal/wiring/marker"
)

// Description is what is known of one handler. It is complete before the first
// contributor sees it and is shared from then on, so it must not be changed.
type Description struct {
	// Name is the handler's type without a leading star, such as
	// "order.PlaceOrderHandler", or for a facade the interface and the method, such as
	// "shop.Catalog.Get". A function has its constructor's name, or else its own. It is unique
	// within an application: handlers that would share a name get "#2", "#3" and so on after it.
	Name string
	Kind Kind

	// Instance is the handler itself. Calling it bypasses every interceptor. For a facade
	// that is woven only if it is used, it is nil until the application has constructed it.
	Instance any

	// Message is the type that the handler takes. Result is the type that it
	// returns, the item type for a stream, and nil if it returns only an error.
	Message, Result reflect.Type

	// Returns is the shape of what it returns, whatever its kind.
	Returns Returns

	// Facade is set for a method of a facade, and NoError if that has no error result.
	// If the chain of such a method fails, the call panics.
	Facade, NoError bool

	// Tags are the markers that a method of a facade has beside those of Instance.
	Tags []any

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

	// Answers are the errors that the application has declared to be no faults, for interceptor.AnswerOf.
	Answers []Answer

	markers *marker.Set
}

// Returns is the shape of what a handler returns, apart from its error.
type Returns int

// The shapes.
const (
	ReturnsNothing Returns = iota
	ReturnsValues          // one value, which for a method of several is a struct of them
	ReturnsStream
)

func (r Returns) String() string { return [...]string{"nothing", "values", "stream"}[r] }

// Describe is for containers. It starts the description of instance, and reads its markers. Of two that are alike,
// one in tags comes first.
func Describe(instance any, kind Kind, message, result reflect.Type, tags ...any) *Description {
	d := &Description{Kind: kind, Instance: instance, Message: message, Result: result, Method: "Handle", Tags: tags}
	if kind == KindStream {
		d.Returns = ReturnsStream
	} else if result != nil {
		d.Returns = ReturnsValues
	}
	if d.markers = marker.Read(instance, tags); instance != nil {
		d.Name = strings.TrimPrefix(reflect.TypeOf(instance).String(), "*")
	}
	return d
}

// String returns the handler's name.
func (d *Description) String() string { return d.Name }
