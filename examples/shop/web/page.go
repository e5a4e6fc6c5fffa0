package web

import (
	"bytes"
	"context"
	_ "embed" // for the page
	"html/template"
	"net/http"

	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/examples/shop/shipping"
	"github.com/fxweave/fxweave/tags"
)

//go:embed page.html
var page string

func mountPage(mux *http.ServeMux, hub *wshub.Hub, plan *contributor.Plan) error {
	var html bytes.Buffer
	if err := template.Must(template.New("page").Parse(page)).Execute(&html, plan.Handlers()); err != nil {
		return err
	}
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = w.Write(html.Bytes()) // it fails only if the browser has gone
	})
	mux.Handle("GET /live", hub)
	return nil
}

const shipmentsRoom = "shipments"

func onlyShipments(_ context.Context, room string) (bool, error) { return room == shipmentsRoom, nil }

// pusher runs in the shipment's transaction, so a browser hears only of one that commits.
type pusher struct {
	tags.Event[shipping.Shipped]
	tags.Public
	hub *wshub.Hub
}

func newPusher(hub *wshub.Hub) *pusher { return &pusher{hub: hub} }

func (p *pusher) Handle(ctx context.Context, e shipping.Shipped) error {
	return p.hub.ToRoom(ctx, shipmentsRoom, e)
}
