package httpapi

import (
	"net/http"

	"github.com/fxweave/fxweave/internal/adapter/origin"
)

// trustedOrigins is an [http.CrossOriginProtection] whose exceptions may have stars.
type trustedOrigins struct{ list origin.List }

// Check returns an error for a request that changes something and comes from a site that is not listed.
func (t trustedOrigins) Check(r *http.Request) error {
	err := new(http.CrossOriginProtection).Check(r)
	if err != nil && t.list.Has(r.Header.Get("Origin")) {
		return nil
	}
	return err
}
