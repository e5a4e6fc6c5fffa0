package contributor

import (
	"cmp"
	"slices"
)

// order sorts steps outermost first: by precedence, then by name.
func order(steps []Step) {
	slices.SortFunc(steps, func(a, b Step) int {
		return cmp.Or(cmp.Compare(a.Precedence, b.Precedence), cmp.Compare(a.Name, b.Name))
	})
}
