package console_test

import (
	"context"
	"crypto/subtle"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/console"
	"github.com/fxweave/fxweave/contributor"
)

const operatorPassword = "read it from a secret"

func mountConsole(mux *http.ServeMux, plan *contributor.Plan) error {
	c, err := console.New(console.Config{
		Plan:      plan,
		Challenge: `Basic realm="console"`,
		Authorize: func(r *http.Request) bool {
			_, password, _ := r.BasicAuth()
			return subtle.ConstantTimeCompare([]byte(password), []byte(operatorPassword)) == 1
		},
	})
	if err == nil {
		mux.Handle("/console/", c)
	}
	return err
}

func Example() {
	mux := http.NewServeMux()
	if err := fx.New(fx.NopLogger, fxweave.Module, fx.Supply(mux), fx.Invoke(mountConsole)).Err(); err != nil {
		log.Fatal(err)
	}
	for _, password := range []string{"a guess", operatorPassword} {
		w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(context.Background(), http.MethodGet, "/console/", nil)
		r.SetBasicAuth("operator", password)
		mux.ServeHTTP(w, r)
		fmt.Println(w.Code)
	}
	// Output:
	// 401
	// 200
}
