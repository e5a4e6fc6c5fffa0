package handler

import (
	"cmp"
	"fmt"
)

// Source is the place in the user's code that an error message points to.
type Source struct {
	Func string // such as "order.NewPlaceOrderHandler"
	File string
	Line int
}

// String returns "order.NewPlaceOrderHandler at /src/order/place.go:12".
func (s Source) String() string {
	if s == (Source{}) {
		return "source unknown"
	}
	return fmt.Sprintf("%s at %s:%d", s.Func, s.File, s.Line)
}

// Compare orders sources by function, file and line.
func (s Source) Compare(t Source) int {
	return cmp.Or(cmp.Compare(s.Func, t.Func), cmp.Compare(s.File, t.File), cmp.Compare(s.Line, t.Line))
}
