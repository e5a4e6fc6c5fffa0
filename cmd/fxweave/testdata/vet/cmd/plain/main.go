// Plain does without fxweave, and so without the facade.
package main

import (
	"go.uber.org/fx"

	"example.com/app/catalog"
)

func main() { fx.New(fx.Provide(catalog.New)).Run() }
