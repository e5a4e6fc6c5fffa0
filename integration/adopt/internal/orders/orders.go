// Package orders takes orders.
package orders

import (
	"context"
	"errors"

	"go.uber.org/fx"
	"gorm.io/gorm"

	"github.com/fxweave/fxweave/integration/adopt/internal/platform"
	"github.com/fxweave/fxweave/integration/adopt/internal/stock"
)

// Module provides a Service, and its routes.
var Module = fx.Module("orders",
	fx.Provide(fx.Annotate(newService, fx.As(new(Service)))),
	fx.Invoke(route),
)

// ErrNotFound is the answer for an order that does not exist.
var ErrNotFound = errors.New("no such order")

// Order is a quantity of one product.
type Order struct {
	ID       int
	SKU      string
	Quantity int
}

type auditEntry struct {
	ID      int
	OrderID int
}

// Service is the orders.
type Service interface {
	Place(ctx context.Context, sku string, quantity int) (id int, err error)
	Get(ctx context.Context, id int) (Order, error)
}

type service struct {
	db    *gorm.DB
	stock stock.Service
}

func newService(db *gorm.DB, stock stock.Service) (*service, error) {
	return &service{db, stock}, db.AutoMigrate(&Order{}, &auditEntry{})
}

// Place has the mistake: the reservation comes after the order's transaction has ended.
func (s *service) Place(ctx context.Context, sku string, quantity int) (int, error) {
	order := Order{SKU: sku, Quantity: quantity}
	err := platform.InTx(ctx, s.db, func(ctx context.Context) error {
		if err := platform.DB(ctx, s.db).Create(&order).Error; err != nil {
			return err
		}
		return platform.DB(ctx, s.db).Create(&auditEntry{OrderID: order.ID}).Error
	})
	if err != nil {
		return 0, err
	}
	return order.ID, s.stock.Reserve(ctx, sku, quantity)
}

func (s *service) Get(ctx context.Context, id int) (order Order, err error) {
	if err = platform.DB(ctx, s.db).First(&order, id).Error; errors.Is(err, gorm.ErrRecordNotFound) {
		err = ErrNotFound
	}
	return order, err
}
