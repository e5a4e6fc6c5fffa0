package platform

import (
	"context"

	"gorm.io/gorm"
)

type txKey struct{}

// InTx runs fn in a transaction, which DB then finds in the context.
func InTx(ctx context.Context, db *gorm.DB, fn func(context.Context) error) error {
	return DB(ctx, db).Transaction(func(tx *gorm.DB) error { return fn(context.WithValue(ctx, txKey{}, tx)) })
}

// DB returns the transaction of ctx, or else db.
func DB(ctx context.Context, db *gorm.DB) *gorm.DB {
	if tx, ok := ctx.Value(txKey{}).(*gorm.DB); ok {
		db = tx
	}
	return db.WithContext(ctx)
}
