package handlerfunc_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/internal/wiring/handlerfunc"
)

func TestNameSurvivesANewMajorVersion(t *testing.T) {
	for _, path := range []string{"shop", "example.com/shop", "example.com/shop/v2"} {
		assert.Equal(t, "shop.OnPlaced", handlerfunc.Symbol{Package: path, Name: "OnPlaced"}.String())
	}
}
