package main

import (
	"database/sql"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func (d deployment) open(t *testing.T) *sql.DB {
	driver, source := "pgx", d.flags[1]
	if d.published == nil {
		driver, source = "sqlite", "file:"+url.PathEscape(source)+"?_pragma=busy_timeout(10000)"
	}
	db, err := sql.Open(driver, source)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	return db
}

func TestContract(t *testing.T) {
	onEach(t, func(t *testing.T, d deployment) {
		s := d.start(t, "-report-every", "200ms")
		const sku = `<b>tea</b> '"é%`
		path := "/products/" + url.PathEscape(sku)

		assert.Equal(t, 401, s.call(http.MethodPost, "/products", `{"sku":"x","stock":1}`).Status)
		assert.Equal(t, 401, s.call(http.MethodPost, "/products", `{"sku":"x","stock":1}`, "Authorization", "Bearer wrong").Status)
		assert.Equal(t, []int{404, 404, 404}, []int{s.get("/products/x").Status, s.get(path).Status, s.order(sku, 1).Status})
		for _, body := range []string{`{"sku":"x"}`, `{"sku":"x","stock":null}`} {
			refused := answer{Status: 422, Detail: "stock is missing: send a number, 0 or more"}
			assert.Equal(t, refused, s.call(http.MethodPost, "/products", body, "Authorization", "Bearer "+token))
		}
		assert.Equal(t, answer{Status: 201, SKU: sku, Stock: 5}, s.stock(sku, 5))
		assert.Equal(t, answer{Status: 200, SKU: sku, Stock: 5}, s.get(path))

		_, err := d.open(t).ExecContext(t.Context(), `UPDATE products SET stock = 6`)
		require.NoError(t, err)
		assert.Equal(t, 5, s.get(path).Stock, "it is cached")

		first := s.order(sku, 2, "Idempotency-Key", "k")
		assert.Equal(t, 201, first.Status)
		assert.Equal(t, 4, s.get(path).Stock)
		assert.Equal(t, first, s.order(sku, 2, "Idempotency-Key", "k"))
		assert.Equal(t, 422, s.order(sku, 3, "Idempotency-Key", "k").Status)
		assert.Equal(t, answer{Status: 409, Detail: "there is not enough in stock"}, s.order(sku, 5))
		assert.Equal(t, answer{Status: 422, Detail: "quantity must be 1 or more"}, s.order(sku, -1))
		assert.Equal(t, []int{422, 422, 400}, []int{s.stock("", 1).Status, s.get("/products/%00").Status, s.call(http.MethodPost, "/orders", `{"sku":`).Status})
		assert.NotEqual(t, first.ID, s.order(sku, 4).ID)
		assert.Equal(t, 0, s.get(path).Stock)
		s.stock(sku, 9)
		assert.Equal(t, 9, s.get(path).Stock)

		s.eventually("both are shipped", func() bool { return s.get("/stats") == answer{Status: 200, Orders: 2, Shipments: 2} })
		s.eventually("the schedule reports", func() bool { return strings.Contains(s.log.String(), "msg=report orders=2 unshipped=0") })

		if s.cmd.Process.Signal(os.Interrupt) == nil { // which Windows cannot send
			assert.NoError(t, s.cmd.Wait(), &s.log)
		}
	})
}

func TestStockIsNeverStaleOnceAnOrderIsAnswered(t *testing.T) {
	onEach(t, func(t *testing.T, d deployment) {
		const stock = 150
		writer := d.start(t)
		reader := writer
		if d.published != nil {
			reader = d.start(t) // another process, since Redis is shared
		}
		writer.stock("tea", stock)
		var answered atomic.Int32
		var readers sync.WaitGroup
		for range 3 {
			readers.Go(func() {
				for before := 0; before < stock && !t.Failed(); before = int(answered.Load()) {
					a, err := reader.try(http.MethodGet, "/products/tea", "")
					assert.NoError(t, err)
					assert.LessOrEqual(t, a.Stock, stock-before)
				}
			})
		}
		for range stock {
			assert.Equal(t, 201, writer.order("tea", 1).Status)
			answered.Add(1)
		}
		readers.Wait()
	})
}

func TestRacingAndRepeatedOrdersNeitherOversellNorShipTwiceThroughKills(t *testing.T) {
	onEach(t, func(t *testing.T, d deployment) {
		const stock, keys, clients = 300, 400, 8
		var running [2]atomic.Pointer[shop]
		for n := range running {
			running[n].Store(d.start(t, "-redeliver-after", "5s"))
		}
		running[0].Load().stock("tea", stock)

		// Two clients send each key, each to any process, until they have an answer.
		var answers [2][keys]answer
		var answered atomic.Int32
		var wg sync.WaitGroup
		for client := range clients {
			wg.Go(func() {
				for key, attempt := client/2, 0; key < keys; attempt++ {
					a, err := running[(client+attempt)%2].Load().try(http.MethodPost, "/orders", `{"sku":"tea","quantity":1}`, "Idempotency-Key", fmt.Sprint(key))
					if err == nil {
						answers[client%2][key] = a
						answered.Add(1)
						key += clients / 2
					}
				}
			})
		}
		random := rand.New(rand.NewPCG(7, 8))
		for next := int32(30); next < 2*stock; next += 30 + random.Int32N(60) {
			require.Eventually(t, func() bool { return answered.Load() >= next }, time.Minute, time.Millisecond)
			victim := &running[random.IntN(2)]
			victim.Load().kill()
			victim.Store(d.start(t, "-redeliver-after", "5s"))
		}
		wg.Wait()

		ids := map[string]bool{}
		for key := range keys {
			assert.Equal(t, answers[0][key], answers[1][key])
			if a := answers[0][key]; a.Status == 201 {
				ids[a.ID] = true
			} else {
				assert.Equal(t, 409, a.Status)
			}
		}
		assert.Len(t, ids, stock)

		s, db := running[0].Load(), d.open(t)
		count := func(query string) (n int) {
			require.NoError(t, db.QueryRowContext(t.Context(), query).Scan(&n))
			return n
		}
		s.eventually("the queue is empty", func() bool { return count(`SELECT count(*) FROM river_job WHERE state <> 'completed'`) == 0 })
		assert.Equal(t, answer{Status: 200, Orders: stock, Shipments: stock}, s.get("/stats"))
		assert.Equal(t, []int{0, stock}, []int{count(`SELECT stock FROM products`), count(`SELECT count(DISTINCT order_id) FROM shipments`)})
		assert.Positive(t, count(`SELECT count(*) FROM river_job WHERE attempt > 1`), "no kill caught a job")
		if d.published != nil {
			assert.Equal(t, stock, d.published())
		}
	})
}
