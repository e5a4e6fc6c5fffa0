package httpapi

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// parser sets a value from the text of a parameter, or says why it cannot.
type parser func(text string, into reflect.Value) *parseError

// parseError says what a parameter must be, in words for the client.
type parseError struct {
	wanted string
	cause  error // of an UnmarshalText, whose text is not for the client
}

// parserOf returns the parser for one value of type t, or nil if there is none.
func parserOf(t reflect.Type) parser {
	switch {
	case reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
		wanted := "of another form"
		if t == reflect.TypeFor[time.Time]() {
			wanted = "a time such as 2025-12-31T23:59:00Z, with a plus sign in a query written as %2B"
		}
		return func(text string, into reflect.Value) *parseError {
			if err := into.Addr().Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(text)); err != nil {
				return &parseError{wanted, err}
			}
			return nil
		}
	case t == reflect.TypeFor[time.Duration]():
		return parsing("a duration such as 90s or 1h30m", time.ParseDuration, func(v reflect.Value, d time.Duration) { v.SetInt(int64(d)) })
	}
	switch t.Kind() {
	case reflect.Pointer:
		return pointerParser(t)
	case reflect.String:
		return parsing("UTF-8 text", parseText, reflect.Value.SetString)
	case reflect.Bool:
		return parsing("true or false", strconv.ParseBool, reflect.Value.SetBool)
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		least := int64(-1) << (t.Bits() - 1)
		parse := func(text string) (int64, error) { return strconv.ParseInt(text, 10, t.Bits()) }
		return parsing(fmt.Sprintf("a whole number in plain digits, from %d to %d", least, ^least), parse, reflect.Value.SetInt)
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		parse := func(text string) (uint64, error) { return strconv.ParseUint(text, 10, t.Bits()) }
		return parsing(fmt.Sprintf("a whole number in plain digits, from 0 to %d", ^uint64(0)>>(64-t.Bits())), parse, reflect.Value.SetUint)
	case reflect.Float32, reflect.Float64:
		parse := func(text string) (float64, error) { return parseDecimal(text, t.Bits()) }
		return parsing(fmt.Sprintf("a number such as 1.5 that fits in %d bits", t.Bits()), parse, reflect.Value.SetFloat)
	default:
		return nil
	}
}

func parsing[T any](wanted string, parse func(string) (T, error), set func(reflect.Value, T)) parser {
	return func(text string, into reflect.Value) *parseError {
		value, err := parse(text)
		if err != nil {
			return &parseError{wanted: wanted}
		}
		set(into, value)
		return nil
	}
}

func pointerParser(t reflect.Type) parser {
	if t.Elem().Kind() == reflect.Pointer {
		return nil
	}
	parse := parserOf(t.Elem())
	if parse == nil {
		return nil
	}
	return func(text string, into reflect.Value) *parseError {
		into.Set(reflect.New(t.Elem()))
		return parse(text, into.Elem())
	}
}

// parseText refuses what JSON would alter, as in a queue or an inbox.
func parseText(text string) (string, error) {
	if !utf8.ValidString(text) {
		return "", errors.ErrUnsupported
	}
	return text, nil
}

// parseDecimal refuses what JSON has no form for: NaN, infinity, hex and underscores.
func parseDecimal(text string, bits int) (float64, error) {
	number, err := strconv.ParseFloat(text, bits)
	if err == nil && (math.IsNaN(number) || math.IsInf(number, 0) || strings.ContainsAny(text, "xX_")) {
		err = errors.ErrUnsupported
	}
	return number, err
}
