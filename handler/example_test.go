package handler_test

import (
	"errors"
	"fmt"

	"github.com/fxweave/fxweave/handler"
)

const ErrSoldOut = handler.Refusal("sold out")

func ExampleHasOutcome() {
	for _, err := range []error{fmt.Errorf("reserving tea: %w", ErrSoldOut), errors.New("the disk is full")} {
		fmt.Println(err, "is an answer:", handler.HasOutcome(err, handler.ErrRefused))
	}
	// Output:
	// reserving tea: sold out is an answer: true
	// the disk is full is an answer: false
}
