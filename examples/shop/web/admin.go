package web

import (
	"context"
	"crypto/subtle"
	"net/http"
	"strings"

	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/message"
)

const admin = "admin"

// byToken knows one user. Everyone else is nobody.
func byToken(adminToken string) func(*http.Request) (string, error) {
	return func(r *http.Request) (string, error) {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		if strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare([]byte(token), []byte(adminToken)) == 1 {
			return admin, nil
		}
		return "", nil
	}
}

func adminPolicy() authorize.Option {
	return authorize.Policy("admin", func(ctx context.Context, _ any) (bool, error) { return message.Principal(ctx) == admin, nil })
}
