package handler_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/handler"
)

func TestErrorThatWrapsAnOutcomeStandsOnlyForItself(t *testing.T) {
	for outcome, other := range map[error]error{handler.ErrRefused: handler.Refusal("no stock"), handler.ErrTimedOut: context.DeadlineExceeded} {
		own := fmt.Errorf("%w: quota", outcome)
		assert.True(t, handler.HasOutcome(own, outcome))
		assert.True(t, handler.HasOutcome(other, outcome))
		assert.False(t, handler.HasOutcome(other, own))
	}
}
