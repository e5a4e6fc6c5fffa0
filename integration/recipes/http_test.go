package recipes_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	"github.com/labstack/echo/v4"
	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/integration/recipes"
	"github.com/fxweave/fxweave/message"
)

func post(t *testing.T, h http.Handler, target string, headers ...string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodPost, target, nil)
	for n := 0; n < len(headers); n += 2 {
		r.Header.Add(headers[n], headers[n+1])
	}
	h.ServeHTTP(w, r)
	return w
}

func testRouter(t *testing.T, a *app, h http.Handler) {
	t.Helper()
	testEntryPoint(t, a, "http", func(item string, headers ...string) (int, string) {
		w := post(t, h, "/orders/"+item, headers...)
		return w.Code, w.Body.String()
	})
	assert.Equal(t, "Bearer", post(t, h, "/orders/denied").Header().Get("WWW-Authenticate"))
	assert.Equal(t, 403, post(t, h, "/orders/tea", "Sec-Fetch-Site", "cross-site").Code)
	assert.Equal(t, 404, post(t, h, "/elsewhere").Code)
}

func TestGin(t *testing.T) {
	gin.SetMode(gin.TestMode)
	a, engine := start(t), gin.New()
	h, orders := recipes.Gin(a.api, engine), a.orders
	engine.POST("/orders/:item", func(c *gin.Context) {
		receipt, err := orders.Place(c.Request.Context(), c.Param("item"))
		if err != nil {
			_ = c.Error(err)
			return
		}
		c.String(http.StatusOK, "%s", receipt)
	})
	engine.POST("/me", func(c *gin.Context) { c.String(http.StatusOK, "%s", message.Principal(c)) })
	testRouter(t, a, h)
	assert.Equal(t, "ann", post(t, h, "/me", "Authorization", "Bearer a").Body.String(), "through the *gin.Context")
}

func TestGinWithALoginOfItsOwn(t *testing.T) {
	gin.SetMode(gin.TestMode)
	a, engine := start(t), gin.New()
	h := recipes.Gin(a.api, engine)
	engine.POST("/:user", func(c *gin.Context) {
		user := c.Param("user")
		c.Request = c.Request.WithContext(message.WithHeader(c.Request.Context(), message.PrincipalHeader, user))
	}, func(c *gin.Context) {
		receipt, err := a.orders.Place(c.Request.Context(), "tea")
		assert.NoError(t, err)
		c.String(http.StatusOK, "%s", receipt)
	})
	for range 2 {
		assert.Contains(t, post(t, h, "/ann", "Idempotency-Key", "k").Body.String(), "1 http principal=ann")
		assert.Contains(t, post(t, h, "/bob", "Idempotency-Key", "k").Body.String(), "2 http principal=bob")
	}
}

func TestEcho(t *testing.T) {
	a, e := start(t), echo.New()
	e.POST("/orders/:item", func(c echo.Context) error {
		receipt, err := a.orders.Place(c.Request().Context(), c.Param("item"))
		if err != nil {
			return err
		}
		return c.String(http.StatusOK, receipt)
	})
	e.POST("/late", func(c echo.Context) error { return errors.Join(c.String(http.StatusOK, "begun"), failures["broken"]) })
	h := recipes.Echo(a.api, e)
	testRouter(t, a, h)
	a.logs.TakeAll()
	assert.Equal(t, "begun", post(t, h, "/late").Body.String())
	assert.Equal(t, 1, a.logs.FilterMessage("httpapi: request failed").Len())
}

func TestChi(t *testing.T) {
	a := start(t)
	router := recipes.Chi(a.api)
	router.Post("/orders/{item}", func(w http.ResponseWriter, r *http.Request) {
		receipt, err := a.orders.Place(r.Context(), chi.URLParam(r, "item"))
		if err != nil {
			a.api.WriteError(w, r, err)
			return
		}
		_, _ = io.WriteString(w, receipt)
	})
	testRouter(t, a, router)
}

type comeBackLater struct{}

func (comeBackLater) Error() string             { return "later" }
func (comeBackLater) Unwrap() error             { return handler.ErrRateLimited }
func (comeBackLater) RetryAfter() time.Duration { return time.Minute }

func TestHuma(t *testing.T) {
	a, mux, original := start(t), http.NewServeMux(), huma.NewErrorWithContext
	t.Cleanup(func() { huma.NewErrorWithContext = original })
	huma.NewErrorWithContext = recipes.HumaErrors(a.api)
	type input struct {
		Item string `path:"item" maxLength:"10"`
	}
	type output struct{ Body []byte }
	operations := humago.New(mux, huma.DefaultConfig("Orders", "1"))
	huma.Post(operations, "/orders/{item}", func(ctx context.Context, in *input) (*output, error) {
		receipt, err := a.orders.Place(ctx, in.Item)
		return &output{[]byte(receipt)}, err
	})
	huma.Post(operations, "/later", func(context.Context, *struct{}) (*output, error) { return nil, comeBackLater{} })
	h := a.api.Middleware(mux)
	testRouter(t, a, h)
	assert.Contains(t, post(t, h, "/orders/much-too-long").Body.String(), "path.item", "huma's own errors stay")
	assert.Equal(t, "60", post(t, h, "/later").Header().Get("Retry-After"))
}
