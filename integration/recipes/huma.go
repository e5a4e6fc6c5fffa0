package recipes

import (
	"net/http"
	"strconv"

	"github.com/danielgtaylor/huma/v2"

	"github.com/fxweave/fxweave/adapter/httpapi"
)

// HumaErrors returns the function to assign to huma.NewErrorWithContext.
func HumaErrors(api *httpapi.API) func(huma.Context, int, string, ...error) huma.StatusError {
	return func(ctx huma.Context, status int, text string, errs ...error) huma.StatusError {
		if status != http.StatusInternalServerError || len(errs) != 1 { // huma's own, such as for bad input
			return huma.NewError(status, text, errs...)
		}
		p := api.Problem(ctx.Context(), errs[0])
		if p.Status == http.StatusUnauthorized {
			ctx.SetHeader("WWW-Authenticate", "Bearer")
		}
		if p.RetryAfter > 0 {
			ctx.SetHeader("Retry-After", strconv.Itoa(p.RetryAfter))
		}
		return huma.NewError(p.Status, p.Detail)
	}
}
