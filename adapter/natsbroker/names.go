package natsbroker

import (
	"fmt"
	"strings"
	"unicode"
)

const (
	wordRule = "1 to 64 letters, digits, hyphens and underscores"
	nameRule = "1 to 128 letters, digits, hyphens and underscores, in parts joined by dots"
)

func isWord(s string) bool { return len(s) <= 64 && isPart(s) }

func isName(s string) bool {
	for part := range strings.SplitSeq(s, ".") {
		if !isPart(part) {
			return false
		}
	}
	return len(s) <= 128
}

func isPart(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_'
	})
}

// checkID refuses what a header cannot carry unchanged. Two ids that became one on the
// way would lose a message to de-duplication.
func checkID(id string) error {
	if id == "" || id != strings.TrimSpace(id) || strings.ContainsFunc(id, unicode.IsControl) {
		return fmt.Errorf("the id is %q: give one without control characters or surrounding space", id)
	}
	return nil
}

func (c Config) subject(name string) (string, error) {
	if !isName(name) {
		return "", fmt.Errorf("the name is no message name: use %s", nameRule)
	}
	return c.Prefix + "." + name, nil
}

// durable names the consumer of a message name. It may not hold a dot, and since neither
// part may hold a tilde, no two pairs give the same result.
//
// Servers store these names: a change would make every application start over.
func (c Config) durable(name string) string {
	return c.Consumer + "~" + strings.ReplaceAll(name, ".", "~")
}

// covers reports whether a stream's subject pattern takes every subject below prefix.
func covers(pattern, prefix string) bool {
	wanted := strings.Split(prefix, ".")
	for n, token := range strings.Split(pattern, ".") {
		if token == ">" {
			return true
		}
		if n == len(wanted) || token != "*" && token != wanted[n] {
			return false
		}
	}
	return false
}
