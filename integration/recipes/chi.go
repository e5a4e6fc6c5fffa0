package recipes

import (
	"github.com/go-chi/chi/v5"

	"github.com/fxweave/fxweave/adapter/httpapi"
)

// Chi returns a router whose routes answer their errors with api.WriteError.
func Chi(api *httpapi.API) chi.Router {
	router := chi.NewRouter()
	router.Use(api.Middleware)
	return router
}
