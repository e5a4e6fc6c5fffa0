// Package app stands between main and the services.
package app

import (
	"go.uber.org/fx"

	"example.com/app/orders"
)

var Module = fx.Options(orders.Module)
