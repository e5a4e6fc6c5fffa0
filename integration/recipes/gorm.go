package recipes

import (
	"gorm.io/gorm"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

// AwareGORM moves db to an aware pool. A session that was made from db earlier may stay behind.
func AwareGORM(db *gorm.DB) (*gorm.DB, error) {
	pool, err := db.DB()
	if err != nil {
		return nil, err
	}
	pool = transaction.Aware(pool)
	// All sessions share one cache of statements, and those in it would run on the old pool.
	db.Session(&gorm.Session{PrepareStmt: true}).ConnPool.(*gorm.PreparedStmtDB).Close()
	if prepared, ok := db.ConnPool.(*gorm.PreparedStmtDB); ok {
		prepared.ConnPool = pool
	} else {
		db.ConnPool, db.Statement.ConnPool = pool, pool
	}
	return db, nil
}
