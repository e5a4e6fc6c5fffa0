// Before is the service as its team wrote it.
package main

import (
	"go.uber.org/fx"

	"github.com/fxweave/fxweave/integration/adopt/internal/orders"
	"github.com/fxweave/fxweave/integration/adopt/internal/platform"
	"github.com/fxweave/fxweave/integration/adopt/internal/stock"
)

func main() {
	fx.New(platform.Logger, platform.Module, stock.Module, orders.Module).Run()
}
