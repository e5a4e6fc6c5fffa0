// Package stock keeps the count of each product.
package stock

import (
	"context"
	"errors"

	"go.uber.org/fx"
	"gorm.io/gorm"

	"github.com/fxweave/fxweave/integration/adopt/internal/platform"
)

// Module provides a Service.
var Module = fx.Module("stock", fx.Provide(fx.Annotate(newService, fx.As(new(Service)))))

// ErrOutOfStock is the answer to a reservation of more than there is.
var ErrOutOfStock = errors.New("out of stock")

// Service is the stock.
type Service interface {
	Reserve(ctx context.Context, sku string, quantity int) error
}

type product struct {
	SKU   string `gorm:"primaryKey"`
	Units int
}

type service struct{ db *gorm.DB }

func newService(db *gorm.DB) (*service, error) {
	if err := db.AutoMigrate(&product{}); err != nil {
		return nil, err
	}
	return &service{db}, db.FirstOrCreate(&product{SKU: "tea", Units: 5}).Error
}

func (s *service) Reserve(ctx context.Context, sku string, quantity int) error {
	result := platform.DB(ctx, s.db).Model(&product{}).Where("sku = ? AND units >= ?", sku, quantity).Update("units", gorm.Expr("units - ?", quantity))
	if result.Error == nil && result.RowsAffected == 0 {
		return ErrOutOfStock
	}
	return result.Error
}
