package recipes_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

func TestZap(t *testing.T) {
	a := start(t)
	for item, level := range map[string]zapcore.Level{"tea": zap.InfoLevel, "missing": zap.WarnLevel, "broken": zap.ErrorLevel} {
		a.logs.TakeAll()
		_, err := a.orders.Place(t.Context(), item)
		assert.True(t, err == failures[item], "the service's own error") //nolint:errorlint // as an application may compare
		records := a.logs.FilterMessage("handler finished").All()
		require.Len(t, records, 1)
		assert.Equal(t, level, records[0].Level)
		assert.Equal(t, "shop", records[0].LoggerName)
		assert.Equal(t, "recipes_test.Orders.Place", records[0].ContextMap()["handler"])
		assert.NotEmpty(t, records[0].ContextMap()["correlation_id"])
	}
}
