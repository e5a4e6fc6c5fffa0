package recipes

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/fxweave/fxweave/adapter/httpapi"
)

// Gin returns the handler to serve in place of engine. Call it before the routes are added.
func Gin(api *httpapi.API, engine *gin.Engine) http.Handler {
	engine.ContextWithFallback = true // or a *gin.Context hides the principal and the key
	engine.Use(func(c *gin.Context) {
		c.Next()
		if last := c.Errors.Last(); last != nil && !c.Writer.Written() {
			api.WriteError(c.Writer, c.Request, last.Err)
		}
	})
	return api.Middleware(engine)
}
