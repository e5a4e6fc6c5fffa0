package container

import (
	"errors"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/answers"
)

type answersIn struct {
	dig.In
	All   []handler.Answer `optional:"true"`
	Stray handler.Answer   `optional:"true"`
}

// addAnswers checks the application's answers, and gives them to every handler.
func (inv *inventory) addAnswers(in answersIn) {
	if in.Stray.Err != nil || in.Stray.If != nil {
		inv.report(errors.New("a handler.Answer by itself has no effect: provide them all in one []handler.Answer"))
	}
	if err := answers.Check(in.All); err != nil {
		inv.report(err)
	}
	for _, h := range inv.handlers {
		h.description.Answers = in.All
	}
}
