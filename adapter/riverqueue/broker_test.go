package riverqueue_test

import (
	"context"
	"encoding/json"
	"sync"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/riverqueue"
)

// fakeBroker lets a test decide each answer. The tests with NATS are in nats_test.go.
type fakeBroker struct {
	name      string
	published journal // orders
	refused   journal

	mu     sync.Mutex
	answer func(order string) error
	handle func(context.Context, broker.Message) error
	onStop func()
}

func (b *fakeBroker) only() []broker.Broker { return []broker.Broker{b} }
func (b *fakeBroker) orders() []string      { return b.published.all() }
func (b *fakeBroker) Name() string          { return b.name }

func (b *fakeBroker) answerWith(answer func(order string) error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.answer = answer
}

func (b *fakeBroker) Publish(_ context.Context, m broker.Message) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	var e struct{ Body Shipped }
	err := json.Unmarshal(m.Data, &e)
	if err == nil && b.answer != nil {
		err = b.answer(e.Body.Order)
	}
	if err != nil {
		b.refused.add(e.Body.Order)
		return err
	}
	b.published.add(e.Body.Order)
	return nil
}

func (b *fakeBroker) Consume(_ context.Context, _ string, handle func(context.Context, broker.Message) error) (func(context.Context) error, error) {
	b.handle = handle
	return func(context.Context) error {
		if b.onStop != nil {
			b.onStop()
		}
		return nil
	}, nil
}

func subscriber(heard *journal) fx.Option {
	return fx.Invoke(func(q *riverqueue.Queue) { q.OnBroadcast(func(payload []byte) { heard.add(string(payload)) }) })
}
