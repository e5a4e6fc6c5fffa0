package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/internal/testing/testbrowser"
)

func submit(b *testbrowser.Browser, form string, fields map[string]string) {
	for name, value := range fields {
		b.Type(form+" [name="+name+"]", value)
	}
	b.Click(form + " button")
}

func TestPageOrdersAndShowsShipmentsLive(t *testing.T) {
	const sku = `<img src=x onerror="document.title='run'"><b>tea</b>`
	s := onSQLite(t).start(t)
	b := testbrowser.Open(t, s.url)
	b.Await("#connection", "live")
	b.Await("#plan", "orders.placeHandler")
	b.Await("#plan", "transaction › inbox")

	submit(b, "#product", map[string]string{"sku": sku, "stock": "3", "token": "wrong"})
	b.Await("#product output", "Unauthorized")
	submit(b, "#product", map[string]string{"token": token})
	b.Await("#product output", "3 of "+sku+" in stock")
	submit(b, "#order", map[string]string{"sku": sku, "quantity": "2"})
	b.Await("#shipments", "2 × "+sku)
	submit(b, "#order", nil)
	b.Await("#order output", "there is not enough in stock")

	s.order(sku, 1) // someone else
	b.Await("#shipments", "1 × "+sku)
	b.Await("#stats", "2 ordered, 2 shipped")
	assert.Equal(t, []any{"Shop", 0.0, 2.0}, b.Evaluate(`[document.title, document.querySelectorAll("img, b").length, document.querySelectorAll("li").length]`))

	b.Screenshot(filepath.Join(t.ArtifactDir(), "page.png"))
}
