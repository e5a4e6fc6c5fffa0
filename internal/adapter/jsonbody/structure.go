package jsonbody

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
)

var errTooDeep = fmt.Errorf("the JSON is nested more than %d levels deep", MaxDepth)

// member is a name in the object that begins at an offset.
type member struct {
	object int
	name   string
}

// checkStructure finds what is well-formed and still cannot be read faithfully. data
// must be valid JSON.
func checkStructure(data []byte) error {
	open := make([]int, 0, MaxDepth)
	seen := map[member]bool{}
	for at := 0; at < len(data); at++ {
		switch data[at] {
		case '{', '[':
			if len(open) == MaxDepth {
				return errTooDeep
			}
			open = append(open, at)
		case '}', ']':
			open = open[:len(open)-1]
		case '"':
			end, err := closingQuote(data, at)
			if err != nil {
				return err
			}
			if bytes.HasPrefix(bytes.TrimLeft(data[end+1:], space), []byte(":")) {
				name := unquote(data[at : end+1])
				// encoding/json ignores case, so "id" and "ID" would fill one field.
				m := member{open[len(open)-1], strings.ToLower(strings.ToUpper(name))}
				if seen[m] {
					return fmt.Errorf("the field %s at offset %d is repeated, case aside: send it once", quote(name), at)
				}
				seen[m] = true
			}
			at = end
		}
	}
	return nil
}

// closingQuote returns the offset of the end of the string that begins at start.
func closingQuote(data []byte, start int) (int, error) {
	const width = len(`\u0000`)
	at := start + 1
	for data[at] != '"' {
		if data[at] != '\\' {
			at++
		} else if r := escaped(data[at:]); !utf16.IsSurrogate(r) {
			at += 2
		} else if utf16.DecodeRune(r, escaped(data[at+width:])) != unicode.ReplacementChar {
			at += 2 * width
		} else {
			return 0, fmt.Errorf("the escape %s at offset %d is half of a surrogate pair: send the whole character", data[at:at+width], at)
		}
	}
	return at, nil
}

// escaped returns the code of the \u escape that data begins with, or 0.
func escaped(data []byte) rune {
	if !bytes.HasPrefix(data, []byte(`\u`)) {
		return 0
	}
	code, _ := strconv.ParseUint(string(data[2:6]), 16, 16) // valid JSON has four hex digits here
	return rune(code)
}

func unquote(literal []byte) string {
	if bytes.IndexByte(literal, '\\') < 0 {
		return string(literal[1 : len(literal)-1])
	}
	var text string
	_ = json.Unmarshal(literal, &text) // it is a valid string
	return text
}
