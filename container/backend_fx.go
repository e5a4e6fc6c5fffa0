package container

import (
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/problem"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// fxBackend writes the wiring into a script, which package fxweave turns into Fx options.
type fxBackend struct {
	script *wire.Script
	viewed []parameter // of all the constructors given to provideWithViews
}

func (b *fxBackend) site() handler.Source { return b.script.Site }
func (b *fxBackend) private() bool        { return b.script.Private }

func (b *fxBackend) provide(p wire.Provider) { b.script.Providers = append(b.script.Providers, p) }

func (b *fxBackend) decorate(decorator any, _ reflect.Type) {
	b.script.Decorators = append(b.script.Decorators, decorator)
}

// finish adds two invokes to the user's module. The first is the only code that can run, and
// complain, if fxweave.Module is missing. The second seals before that module's own invokes, which
// Fx runs before those of any later module, so Module may come last.
// Pinned by TestFxRunsInvokesModuleByModule.
func (b *fxBackend) finish(reg *registration) error {
	b.script.ChildDecorators = viewDecorators(b.viewed)
	site := b.site()
	requireModule := func(in applicationIn) error {
		if in.Application == nil {
			return problem.Join(fmt.Errorf("the fxweave option in %v has no effect without fxweave.Module: add fxweave.Module to fx.New", site))
		}
		return nil
	}
	b.script.Invokes = append([]any{requireModule, requireSealed}, reg.afterSeal...)
	return nil
}

func (b *fxBackend) seal() error {
	b.provide(wire.Provider{Func: planOf})
	b.script.Invokes = []any{requireSealed}
	b.script.Diagnose = explainRejection
	b.provide(wire.Provider{Func: func() *canary { return new(canary) }})
	b.script.Decorators = append(b.script.Decorators, func() *canary { return &canary{decorated: true} })
	return nil
}
