package web

import (
	"context"
	"crypto/subtle"
	"log/slog"
	"net/http"
	"strings"

	"github.com/fxweave/fxweave/adapter/console"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/message"
)

const admin = "admin"

// byToken knows one user. Everyone else is nobody.
func byToken(adminToken string) func(*http.Request) (string, error) {
	return func(r *http.Request) (string, error) {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		if strings.EqualFold(scheme, "Bearer") && same(token, adminToken) {
			return admin, nil
		}
		return "", nil
	}
}

func same(token, adminToken string) bool {
	return subtle.ConstantTimeCompare([]byte(token), []byte(adminToken)) == 1
}

func adminPolicy() authorize.Option {
	return authorize.Policy("admin", func(ctx context.Context, _ any) (bool, error) { return message.Principal(ctx) == admin, nil })
}

// mountConsole also takes the token as the password of any user name, which a browser can ask for.
func mountConsole(adminToken string) any {
	isAdmin := func(r *http.Request) bool {
		_, password, ok := r.BasicAuth()
		return message.Principal(r.Context()) == admin || ok && same(password, adminToken)
	}
	return func(mux *http.ServeMux, plan *contributor.Plan, queue *riverqueue.Queue, logger *slog.Logger) error {
		c, err := console.New(console.Config{Plan: plan, Queue: queue, Authorize: isAdmin, Challenge: `Basic realm="shop"`, Logger: logger})
		if err != nil {
			return err
		}
		mux.Handle("/console/", c)
		return nil
	}
}
