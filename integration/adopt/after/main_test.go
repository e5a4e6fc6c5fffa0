package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/integration/adopt/internal/orders"
	"github.com/fxweave/fxweave/integration/adopt/internal/platform"
	"github.com/fxweave/fxweave/integration/adopt/internal/stock"
)

func TestPlan(t *testing.T) {
	t.Setenv("DATABASE", filepath.Join(t.TempDir(), "shop.db"))
	var plan *contributor.Plan
	require.NoError(t, fx.New(weaving(), fx.NopLogger, platform.Module, stock.Module, orders.Module, fx.Populate(&plan)).Err())
	chains := map[string][]string{}
	for _, h := range plan.Handlers() {
		chains[h.Handler.Name] = h.Outermost()
		if h.Handler.Name == "orders.Service.Place" {
			require.Len(t, h.Handler.Nests, 1)
			assert.Equal(t, "stock.Service.Reserve", h.Handler.Nests[0].Name)
		}
	}
	assert.Subset(t, chains["orders.Service.Place"], []string{"telemetry", "logging", "transaction"})
	assert.Subset(t, chains["orders.Service.Get"], []string{"telemetry", "logging", "cache"})
}
