package handlers

import "go.uber.org/fx"

var _ = fx.Provide(NewPlacer)
