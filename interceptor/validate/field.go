package validate

import (
	"cmp"
	"reflect"
	"strings"

	"github.com/fxweave/fxweave/handler"
)

// FieldError says what is wrong with one field of a message. A validator or a handler returns
// one, or several through [errors.Join]. It is a [handler.Refusal], and clients are shown all of it.
//
// The errors of go-playground/validator for an outermost call's message are shown in this form
// too, with the field and the rule alone.
type FieldError struct {
	// Field is the name that the client uses, as in "email" or "lines[2].sku".
	Field string `json:"field"`
	// Rule is a word for programs, as in "required". It is optional.
	Rule string `json:"rule,omitempty"`
	// Detail is for people, as in "must not be in the past". It is optional.
	Detail string `json:"detail,omitempty"`
}

func (e FieldError) Error() string { return e.Field + ": " + cmp.Or(e.Detail, e.Rule, "not valid") }

// Unwrap returns a [handler.Refusal] with the same text.
func (e FieldError) Unwrap() error { return handler.Refusal(e.Error()) }

// brokenRule is the part of go-playground/validator's FieldError that holds no value.
type brokenRule interface {
	StructNamespace() string
	Tag() string
}

// fieldsError is a validator's error, with what a client may be told of it.
type fieldsError struct {
	error
	fields []FieldError
}

func (e *fieldsError) Unwrap() error { return e.error }

// FieldErrors is how entry points find the fields.
func (e *fieldsError) FieldErrors() []FieldError { return e.fields }

// maxFields bounds the work that a long list of bad elements causes.
const maxFields = 100

// withFields adds to err the fields of h's message that it finds fault with.
func withFields(err error, h *handler.Description) error {
	roots := []reflect.Type{h.Message}
	if h.Facade && h.Message.Kind() == reflect.Struct {
		for argument := range h.Message.Fields() {
			roots = append(roots, argument.Type)
		}
	}
	var fields []FieldError
	for _, broken := range brokenRules(err) {
		for _, root := range roots {
			if name, ok := clientName(root, broken.StructNamespace()); ok {
				fields = append(fields, FieldError{Field: name, Rule: withoutParameters(broken.Tag())})
				break
			}
		}
	}
	if len(fields) == 0 {
		return err
	}
	return &fieldsError{err, fields}
}

func brokenRules(err error) (rules []brokenRule) {
	switch err := err.(type) { //nolint:errorlint // errors.As would stop at the first
	case brokenRule:
		return []brokenRule{err}
	case interface{ Unwrap() error }:
		return brokenRules(err.Unwrap())
	case interface{ Unwrap() []error }:
		for _, cause := range err.Unwrap() {
			rules = append(rules, brokenRules(cause)...)
		}
		return rules
	}
	if list := reflect.ValueOf(err); list.Kind() == reflect.Slice { // ValidationErrors has no Unwrap
		for n := range min(list.Len(), maxFields) {
			if rule, ok := list.Index(n).Interface().(brokenRule); ok {
				rules = append(rules, rule)
			}
		}
	}
	return rules
}

// withoutParameters makes "eq|len" of "eq=secret|len=3". Only a tag with alternatives has them.
func withoutParameters(tag string) string {
	rules := strings.Split(tag, "|")
	for n, rule := range rules {
		rules[n], _, _ = strings.Cut(rule, "=")
	}
	return strings.Join(rules, "|")
}
