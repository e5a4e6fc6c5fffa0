package httpapi_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"time"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type PlaceOrder struct {
	Shop     int `path:"shop"`
	Quantity int `json:"quantity"`
}

type Receipt struct {
	Shop int `json:"shop"`
}

func (c PlaceOrder) Validate() error {
	if c.Quantity < 1 {
		return handler.Refusal("quantity must be 1 or more")
	}
	return nil
}

var ErrSoldOut = errors.New("sold out")

type PlaceOrderHandler struct {
	tags.ResultCommand[PlaceOrder, Receipt]
}

func NewPlaceOrderHandler() PlaceOrderHandler { return PlaceOrderHandler{} }

func (PlaceOrderHandler) Handle(_ context.Context, c PlaceOrder) (Receipt, error) {
	if c.Quantity > 10 {
		return Receipt{}, fmt.Errorf("table stock: %w", ErrSoldOut)
	}
	return Receipt{c.Shop}, nil
}

func mountOrders(mux *http.ServeMux, api *httpapi.API, place handler.ResultCommand[PlaceOrder, Receipt]) {
	mux.Handle("POST /shops/{shop}/orders", httpapi.ResultCommand(api, place).Status(http.StatusCreated))
}

func show(h http.Handler, line, body string, headers ...string) {
	w := send(h, line, body, headers...)
	fmt.Print(w.Code, " ", w.Body)
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

func Example() {
	var mux *http.ServeMux
	app := fx.New(
		fxweave.Module, httpapi.Module, httpapi.ServerModule,
		fx.Supply(httpapi.Config{}, httpapi.ServerConfig{Addr: "127.0.0.1:0"}),
		fxweave.Provide(NewPlaceOrderHandler, validate.New),
		fx.Invoke(mountOrders),
		fx.Populate(&mux), fx.Supply(slog.New(slog.DiscardHandler)), fx.NopLogger,
	)
	must(app.Start(context.Background()))
	show(mux, "POST /shops/7/orders", `{"quantity": 2}`)
	show(mux, "POST /shops/7/orders", `{"quantity": 0}`)
	show(mux, "POST /shops/7/orders", `{"qty": 2}`)
	show(mux, "POST /shops/7/orders", `quantity=2`)
	must(app.Stop(context.Background()))
	// Output:
	// 201 {"shop":7}
	// 422 {"status":422,"title":"Unprocessable Entity","detail":"quantity must be 1 or more"}
	// 400 {"status":400,"title":"Bad Request","detail":"the field \"qty\" is unknown: correct or remove it"}
	// 400 {"status":400,"title":"Bad Request","detail":"the body is a form: send it as JSON"}
}

func ExampleConfig_problems() {
	api, err := httpapi.New(httpapi.Config{
		Problems: func(err error) *httpapi.Problem {
			if errors.Is(err, ErrSoldOut) {
				return &httpapi.Problem{Status: http.StatusConflict, Type: "urn:shop:sold-out", Title: "Sold out"}
			}
			return nil
		},
		Logger: slog.New(slog.DiscardHandler),
	})
	must(err)
	show(httpapi.ResultCommand(api, NewPlaceOrderHandler()), "POST /", `{"quantity": 11}`)
	// Output: 409 {"status":409,"type":"urn:shop:sold-out","title":"Sold out"}
}

func userOfToken(context.Context, string) (string, error) { return "ann", nil }

func ExampleAPI_Middleware() {
	api, err := httpapi.New(httpapi.Config{
		Headers: map[string]string{"X-Tenant": "tenant", "X-Request-Id": "correlation-id"},
		Authenticate: func(r *http.Request) (string, error) {
			return userOfToken(r.Context(), r.Header.Get("Authorization"))
		},
	})
	must(err)
	h := api.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		fmt.Println(message.OriginOf(r.Context()), message.Headers(r.Context()))
	}))
	send(h, "GET /", "", "Authorization", "Bearer 123", "X-Tenant", "acme", "Principal", "root")
	// Output: http map[principal:ann tenant:acme]
}

func serveUpload(w http.ResponseWriter, r *http.Request) {
	size, _ := io.Copy(io.Discard, r.Body)
	_, _ = fmt.Fprintln(w, size, "bytes")
}

type Upload struct {
	httpapi.Plain[Upload]
	tags.Retry
}

func NewUpload() *Upload {
	return &Upload{Plain: httpapi.Plain[Upload]{Handler: http.HandlerFunc(serveUpload)}}
}

func mountUpload(mux *http.ServeMux, api *httpapi.API, upload handler.ResultCommand[httpapi.Request[Upload], httpapi.Response]) {
	mux.Handle("PUT /files/{name}", httpapi.Serve(api, upload))
}

func ExamplePlain() {
	mux := http.NewServeMux()
	must(fx.New(fxweave.Module, httpapi.Module, fx.Supply(httpapi.Config{}, mux), fx.NopLogger,
		fxweave.Provide(NewUpload, resilience.NewRetry),
		fx.Invoke(mountUpload),
	).Err())
	show(mux, "PUT /files/a", "hello")
	// Output: 200 5 bytes
}

type FindOrders struct {
	Shop   int           `path:"shop"`
	Within time.Duration `query:"within"`
	Status []string      `query:"status"`
	Page   *int          `query:"page"`
	Locale string        `header:"X-Locale"`
}

func ExampleQuery() {
	api, err := httpapi.New(httpapi.Config{})
	must(err)
	find := query[FindOrders, string](func(_ context.Context, q FindOrders) (string, error) {
		return fmt.Sprintf("%v %v %v %v", q.Shop, q.Within, q.Status, q.Locale), nil
	})
	mux := http.NewServeMux()
	mux.Handle("GET /shops/{shop}/orders", httpapi.Query(api, find))
	show(mux, "GET /shops/7/orders?within=2h&status=new&status=paid", "", "X-Locale", "de")
	show(mux, "GET /shops/7/orders?within=2", "")
	// Output:
	// 200 "7 2h0m0s [new paid] de"
	// 400 {"status":400,"title":"Bad Request","detail":"the query parameter \"within\" must be a duration such as 90s or 1h30m"}
}

func ExampleAPI_LimitBody() {
	api, err := httpapi.New(httpapi.Config{MaxBodyBytes: 4})
	must(err)
	files := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n, err := io.Copy(io.Discard, r.Body)
		_, _ = fmt.Fprintln(w, n, err)
	})
	mux := http.NewServeMux()
	mux.Handle("PUT /files/{name}", api.LimitBody(64<<20, files))
	show(api.Middleware(mux), "PUT /files/a", "more than 4 bytes")
	// Output: 200 17 <nil>
}

func ExampleAPI_RequireKey() {
	api, err := httpapi.New(httpapi.Config{})
	must(err)
	var place handler.ResultCommand[PlaceOrder, Receipt] = NewPlaceOrderHandler()
	mux := http.NewServeMux()
	mux.Handle("POST /shops/{shop}/orders", api.RequireKey(httpapi.ResultCommand(api, place)))
	show(mux, "POST /shops/7/orders", `{"quantity": 2}`)
	// Output: 400 {"status":400,"title":"Bad Request","detail":"the header Idempotency-Key is missing: send a new key with each request, and the same one with its retries"}
}
