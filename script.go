package fxweave

import (
	"fmt"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// translate restates Fx's own argument types for package container, which does not import Fx.
func translate(arg any, site handler.Source) any {
	switch arg := arg.(type) {
	case fx.Annotated:
		return wire.Provider{Func: arg.Target, Name: arg.Name, Group: arg.Group}
	case fx.Option:
		return wire.Invalid{Err: fmt.Errorf("%v (given to Provide in %v) is not supported: pass an fx.Option to fx.New or fx.Module", arg, site)}
	}
	if !isAnnotate(arg) {
		return arg
	}
	annotated, err := openAnnotate(arg)
	if err != nil {
		return wire.Invalid{Err: fmt.Errorf("an fx.Annotate given to Provide in %v is not valid: %w", site, err)}
	}
	return annotated
}

// recorder is no real container. Package container knows it by its method Script, and writes there what it would tell dig.
type recorder struct {
	container.Container // never called
	script              *wire.Script
}

func (r recorder) Script() *wire.Script { return r.script }

// record runs one call of package container, and returns its script as Fx options.
func record(script wire.Script, call func(container.Container) error) fx.Option {
	if err := call(recorder{script: &script}); err != nil {
		return fx.Error(err)
	}
	options := []fx.Option{provideAll(script.Providers), fx.Invoke(script.Invokes...)}
	if len(script.Decorators) > 0 { // each option costs a stack trace
		options = append(options, fx.Decorate(script.Decorators...))
	}
	if len(script.ChildProviders) > 0 {
		options = append(options, fx.Module("fxweave.nested", provideAll(script.ChildProviders), fx.Decorate(script.ChildDecorators...)))
	}
	if script.Diagnose != nil {
		options = append(options, runDespiteErrors(script.Diagnose))
	}
	return fx.Options(options...)
}

// provideAll keeps the providers in order, with one fx.Provide for each run of public or of private ones.
func provideAll(providers []wire.Provider) fx.Option {
	var options []fx.Option
	var run []any
	for n, p := range providers {
		switch {
		case p.Wrapper:
			run = append(run, atOrigin(p))
		case p.Name != "" || p.Group != "":
			run = append(run, fx.Annotated{Name: p.Name, Group: p.Group, Target: p.Func})
		default:
			run = append(run, p.Func)
		}
		if n+1 < len(providers) && providers[n+1].Private == p.Private {
			continue
		}
		if p.Private {
			run = append(run, fx.Private)
		}
		options, run = append(options, fx.Provide(run...)), nil
	}
	return fx.Options(options...)
}
