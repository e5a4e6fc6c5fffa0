// Package jsonbody is the one place that reads the JSON that a client sent.
//
// It refuses what encoding/json would silently drop or alter: unknown and repeated
// fields, invalid UTF-8, half a surrogate pair, trailing data and a bare null.
package jsonbody

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"unicode/utf8"
)

// MaxDepth is how deep arrays and objects may nest.
const MaxDepth = 64

// ErrEmpty is the error for data that holds nothing but white space.
var ErrEmpty = errors.New("there is no JSON: send one value")

const (
	byteOrderMark = "\xef\xbb\xbf"
	space         = " \t\r\n"
)

// Decode reads one JSON value into the pointer into. It skips a UTF-8 byte order mark.
// A number that goes into an interface becomes a json.Number, and so keeps its digits.
//
// The text of an error is safe to show to the client, and its offsets count the bytes
// of data. It wraps the error of an UnmarshalJSON method without repeating its text.
func Decode(data []byte, into any) error {
	if err := checkEncoding(data); err != nil {
		return err
	}
	if rest, marked := bytes.CutPrefix(data, []byte(byteOrderMark)); marked {
		data = append([]byte("   "), rest...) // so that offsets stay true
	}
	switch string(bytes.Trim(data, space)) {
	case "":
		return ErrEmpty
	case "null":
		return errors.New("the JSON is null: send a value")
	}
	if !json.Valid(data) {
		return explainSyntax(data)
	}
	if err := checkStructure(data); err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	decoder.UseNumber()
	if err := decoder.Decode(into); err != nil {
		return &refusal{explainValue(data, err), err}
	}
	return nil
}

func checkEncoding(data []byte) error {
	// JSON begins with an ASCII character, of which the wide encodings make a zero byte.
	start := data[:min(len(data), 2)]
	if string(start) == "\xff\xfe" || string(start) == "\xfe\xff" || bytes.IndexByte(start, 0) >= 0 {
		return errors.New("the JSON looks like UTF-16 or UTF-32: send it as UTF-8")
	}
	if utf8.Valid(data) {
		return nil
	}
	for offset := 0; ; {
		r, size := utf8.DecodeRune(data[offset:])
		if r == utf8.RuneError && size == 1 {
			return fmt.Errorf("the byte 0x%02X at offset %d is not UTF-8: send the JSON as UTF-8", data[offset], offset)
		}
		offset += size
	}
}

// refusal keeps the text of its cause from the client.
type refusal struct {
	text  string
	cause error
}

func (r *refusal) Error() string { return r.text }
func (r *refusal) Unwrap() error { return r.cause }
