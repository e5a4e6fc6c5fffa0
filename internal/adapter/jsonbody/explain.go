package jsonbody

import (
	"bytes"
	"encoding"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// explainSyntax says why data is not valid JSON.
func explainSyntax(data []byte) error {
	err := json.Unmarshal(data, new(json.RawMessage))
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	switch {
	case !ok:
		return &refusal{"the JSON is malformed", err}
	case strings.Contains(syntax.Error(), "exceeded max depth"):
		return errTooDeep
	case strings.Contains(syntax.Error(), "unexpected end"):
		return fmt.Errorf("the JSON is cut short at offset %d", len(data))
	}
	offset := max(syntax.Offset-1, 0)
	if strings.Contains(syntax.Error(), "after top-level value") {
		return fmt.Errorf("there is more after the JSON, at offset %d: send one value", offset)
	}
	if r, size := utf8.DecodeRune(data[offset:]); size > 1 { // encoding/json would name its first byte
		return fmt.Errorf("the JSON is malformed at offset %d: invalid character %#U", offset, r)
	}
	return fmt.Errorf("the JSON is malformed at offset %d: %w", offset, syntax)
}

// explainValue restates an error of decoding, without the Go names in it.
func explainValue(data []byte, err error) string {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Sprintf("%s, near offset %d, must be %s", subject(data, wrong.Field), wrong.Offset, wanted(wrong.Type))
	}
	if literal, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok { // it has no type of its own
		if name, err := strconv.Unquote(literal); err == nil {
			return fmt.Sprintf("the field %s is unknown: correct or remove it", quote(name))
		}
	}
	if wrong, ok := errors.AsType[*time.ParseError](err); ok {
		example := time.Date(2025, time.December, 31, 23, 59, 0, 0, time.FixedZone("CET", 3600))
		return fmt.Sprintf("%s is not a time of the form %s", quote(wrong.Value), example.Format(wrong.Layout))
	}
	if _, ok := errors.AsType[base64.CorruptInputError](err); ok {
		return "a value that must be base64 is not"
	}
	return "a value does not have the form that its field needs"
}

// subject names the field at path. encoding/json puts the names of embedded structs in
// a path, so only the names that the client sent are kept.
func subject(data []byte, path string) string {
	sent := bytes.ToLower(data)
	names := slices.DeleteFunc(strings.Split(path, "."), func(name string) bool {
		return name == "" || !bytes.Contains(sent, []byte(`"`+strings.ToLower(name)+`"`))
	})
	if len(names) == 0 {
		return "the value"
	}
	return "a value in the field " + quote(strings.Join(names, "."))
}

// wanted describes the JSON that a t is read from.
func wanted(t reflect.Type) string {
	if t == nil {
		return "of another type"
	}
	if t == reflect.TypeFor[json.Number]() {
		return "a number"
	}
	if reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()) {
		return "a string"
	}
	switch t.Kind() {
	case reflect.Pointer:
		return wanted(t.Elem())
	case reflect.Bool:
		return "true or false"
	case reflect.String:
		return "a string"
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		least := int64(-1) << (t.Bits() - 1)
		return fmt.Sprintf("a whole number in plain digits, from %d to %d", least, ^least)
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		return fmt.Sprintf("a whole number in plain digits, from 0 to %d", ^uint64(0)>>(64-t.Bits()))
	case reflect.Float32, reflect.Float64:
		return fmt.Sprintf("a number that fits in %d bits", t.Bits())
	case reflect.Slice, reflect.Array:
		return "an array"
	case reflect.Struct, reflect.Map:
		return "an object"
	default:
		return "of another type"
	}
}

// quote bounds and escapes text of the client's.
func quote(text string) string { return fmt.Sprintf("%.80q", text) }
