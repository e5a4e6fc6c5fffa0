// Package problem gathers wiring mistakes into one error.
package problem

import (
	"fmt"
	"slices"
	"strings"
)

// Join returns one error that lists every mistake, or nil if there is none.
// Errors made by Join are merged into the list. The list is sorted, because
// dig shuffles the values of a group.
func Join(errs ...error) error {
	var all list
	for _, err := range errs {
		switch err := err.(type) { //nolint:errorlint // only a list itself is merged, not an error that wraps one
		case nil:
		case *list:
			all.errs = append(all.errs, err.errs...)
		default:
			all.errs = append(all.errs, err)
		}
	}
	if len(all.errs) == 0 {
		return nil
	}
	slices.SortStableFunc(all.errs, func(a, b error) int { return strings.Compare(a.Error(), b.Error()) })
	return &all
}

type list struct{ errs []error }

func (l *list) Unwrap() []error { return l.errs }

func (l *list) Error() string {
	if len(l.errs) == 1 {
		return "fxweave: " + l.errs[0].Error()
	}
	var b strings.Builder
	fmt.Fprintf(&b, "fxweave: %d wiring mistakes:", len(l.errs))
	for _, err := range l.errs {
		fmt.Fprintf(&b, "\n  - %v", err)
	}
	return b.String()
}
