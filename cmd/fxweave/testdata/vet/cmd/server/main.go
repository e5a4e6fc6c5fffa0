package main

import (
	"go.uber.org/fx"

	"example.com/app/app"
	"github.com/fxweave/fxweave"
)

func main() { fx.New(app.Module, fxweave.Module, fxweave.Decorate(Woven()...)).Run() }
