package httpapi_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/message"
)

// Sessions knows whose each token is.
type Sessions map[string]string

func (s Sessions) Login(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user := s[r.Header.Get("Authorization")]
		next.ServeHTTP(w, r.WithContext(message.WithHeader(r.Context(), message.PrincipalHeader, user)))
	})
}

func NewServerConfig(sessions Sessions) httpapi.ServerConfig {
	return httpapi.ServerConfig{Addr: "127.0.0.1:8080"}.WithMiddleware(sessions.Login)
}

func ExampleServerConfig_WithMiddleware() {
	app := fx.New(fx.NopLogger, fxweave.Module, httpapi.Module, httpapi.ServerModule,
		fx.Supply(httpapi.Config{}, Sessions{}), fx.Provide(NewServerConfig))
	fmt.Println(app.Err())
	// Output: <nil>
}

type Stay struct{ Nights, Guests int }

func (s Stay) Validate() (err error) {
	if s.Nights < 1 {
		err = validate.FieldError{Field: "nights", Rule: "min", Detail: "book one or more"}
	}
	if s.Guests > 4 {
		err = errors.Join(err, validate.FieldError{Field: "guests", Rule: "max"})
	}
	return err
}

func ExampleProblemOf() {
	fields, _ := json.Marshal(httpapi.ProblemOf(Stay{Guests: 5}.Validate()).Errors)
	fmt.Println(string(fields))
	// Output: [{"field":"nights","rule":"min","detail":"book one or more"},{"field":"guests","rule":"max"}]
}
