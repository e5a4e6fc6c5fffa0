package generate

import (
	"go/token"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// scope is a set of names that are taken.
type scope map[string]bool

// claim takes want if it is free, and otherwise want with a number.
func (s scope) claim(want string) string {
	name := want
	for n := 2; s[name] || token.IsKeyword(name); n++ {
		name = want + strconv.Itoa(n)
	}
	s[name] = true
	return name
}

// exported returns the exported form of an identifier. Users' code names the fields that it
// makes, so its results must never change.
func exported(name string) string {
	if slices.Contains([]string{"api", "db", "html", "http", "id", "ip", "json", "sku", "sql", "ttl", "uri", "url", "uuid", "xml"}, name) {
		return strings.ToUpper(name)
	}
	if name == "ids" {
		return "IDs"
	}
	first, size := utf8.DecodeRuneInString(name)
	if upper := unicode.ToUpper(first); unicode.IsUpper(upper) {
		return string(upper) + name[size:]
	}
	return "X" + name
}

// unexported lowers the first word of an identifier: Get, ID and URLFor give get, id and urlFor.
func unexported(name string) string {
	runes := []rune(name)
	for n := range runes {
		if !unicode.IsUpper(runes[n]) || n > 0 && n+1 < len(runes) && unicode.IsLower(runes[n+1]) {
			break
		}
		runes[n] = unicode.ToLower(runes[n])
	}
	return string(runes)
}
