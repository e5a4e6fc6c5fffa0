// Package steps recognises built-in contributors in a chain, for the checks that cannot import them.
package steps

import (
	"slices"
	"strings"
)

// HasTransaction reports whether a chain, given by its names, has a transaction on any database.
func HasTransaction(chain []string) bool {
	return slices.ContainsFunc(chain, func(name string) bool {
		return name == "transaction" || strings.HasPrefix(name, "transaction:")
	})
}
