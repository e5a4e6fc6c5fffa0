package httpapi_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/tags"
)

// Shelves stands for a service that "fxweave scan" has woven.
type Shelves interface {
	Restock(ctx context.Context, sku string, units int) error
}

type shelves struct{}

func (shelves) Restock(_ context.Context, sku string, units int) error {
	fmt.Println("restocking", units, sku)
	return nil
}

type RestockBody struct {
	SKU   string `json:"sku"`
	Units int    `json:"units"`
}

func mountRestock(mux *http.ServeMux, api *httpapi.API, service Shelves) {
	restock := tags.CommandFunc[RestockBody](func(ctx context.Context, b RestockBody) error {
		return service.Restock(ctx, b.SKU, b.Units)
	})
	mux.Handle("POST /stock", httpapi.Command(api, restock))
}

func ExampleCommand_service() {
	api, err := httpapi.New(httpapi.Config{})
	if err != nil {
		log.Fatal(err)
	}
	mux, w := http.NewServeMux(), httptest.NewRecorder()
	mountRestock(mux, api, shelves{})
	mux.ServeHTTP(w, httptest.NewRequestWithContext(context.Background(), http.MethodPost, "/stock", strings.NewReader(`{"sku":"tea","units":3}`)))
	fmt.Println(w.Code)
	// Output:
	// restocking 3 tea
	// 204
}
