package orders

import (
	"errors"
	"net/http"
	"strconv"

	"github.com/gin-gonic/gin"

	"github.com/fxweave/fxweave/integration/adopt/internal/stock"
)

func route(router *gin.Engine, orders Service) {
	router.POST("/orders", func(c *gin.Context) {
		var order Order
		if c.BindJSON(&order) == nil {
			id, err := orders.Place(c.Request.Context(), order.SKU, order.Quantity)
			answer(c, id, err)
		}
	})
	router.GET("/orders/:id", func(c *gin.Context) {
		id, _ := strconv.Atoi(c.Param("id")) // no order has the id 0
		order, err := orders.Get(c.Request.Context(), id)
		answer(c, order, err)
	})
}

func answer(c *gin.Context, body any, err error) {
	switch {
	case err == nil:
		c.JSON(http.StatusOK, body)
	case errors.Is(err, ErrNotFound):
		c.Status(http.StatusNotFound)
	case errors.Is(err, stock.ErrOutOfStock):
		c.Status(http.StatusConflict)
	default:
		c.Status(http.StatusInternalServerError)
	}
}
