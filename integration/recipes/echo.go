package recipes

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/fxweave/fxweave/adapter/httpapi"
)

// Echo returns the handler to serve in place of e.
func Echo(api *httpapi.API, e *echo.Echo) http.Handler {
	e.HTTPErrorHandler = func(err error, c echo.Context) {
		if _, own := err.(*echo.HTTPError); own { //nolint:errorlint // what wraps one may be a fault
			e.DefaultHTTPErrorHandler(err, c)
		} else if c.Response().Committed {
			_ = api.Problem(c.Request().Context(), err) // too late to send, but it is logged
		} else {
			api.WriteError(c.Response(), c.Request(), err)
		}
	}
	return api.Middleware(e)
}
