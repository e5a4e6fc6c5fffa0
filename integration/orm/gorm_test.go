package orm_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"gorm.io/gorm"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/tags"
)

func TestGORMAutoMigrate(t *testing.T) {
	type (
		note struct {
			ID   int
			Text string `gorm:"size:20"`
		}
		widerNote struct {
			ID     int
			Text   string `gorm:"size:40;not null"`
			Author string `gorm:"size:20;index"`
		}
	)
	forLayers(t, gormLayers, func(t *testing.T, a *app, s store) {
		notes := s.(gormStore).db.Table("notes").WithContext(a.ctx)
		require.NoError(t, notes.AutoMigrate(&note{}))
		require.NoError(t, notes.Create(&note{Text: "kept"}).Error)
		require.NoError(t, notes.AutoMigrate(&widerNote{}))
		require.NoError(t, notes.AutoMigrate(&widerNote{}), "with nothing to change")
		require.NoError(t, notes.Create(&widerNote{Text: "longer than twenty letters", Author: "Ann"}).Error)

		var got []widerNote
		require.NoError(t, notes.Order("id").Find(&got).Error)
		assert.Equal(t, []widerNote{{1, "kept", ""}, {2, "longer than twenty letters", "Ann"}}, got)
	})
}

// A *gorm.DB refers to its pool in several places, and AwareGORM must leave none of them behind.
func TestEveryGORMSessionJoins(t *testing.T) {
	forLayers(t, gormLayers, func(t *testing.T, a *app, s store) {
		db := s.(gormStore).db
		pool, err := db.DB()
		require.NoError(t, err)
		assert.Same(t, a.db, pool)

		prepared := gormStore{db.Session(&gorm.Session{PrepareStmt: true})}
		a.rollBackThenCommit(func(ctx context.Context) error {
			require.NoError(t, prepared.insert(ctx, 1))
			ids, err := list(ctx, prepared) // prepared before the swap, by openGORMFromDSN
			require.NoError(t, err)
			assert.Equal(t, []int{1}, ids)

			require.NoError(t, db.Session(&gorm.Session{Context: ctx, SkipDefaultTransaction: true}).Create(&item{2}).Error)
			// After its default transaction, a chain goes on with Config.ConnPool.
			return db.WithContext(ctx).Create(&item{3}).Exec("INSERT INTO items (id) VALUES (4)").Error
		}, 1, 2, 3, 4)
	})
}

type (
	// countItems is a cached query. It reads through the transaction under txKey, if there is one.
	countItems struct{ passContext bool }
	txKey      struct{}

	counter struct {
		tags.Query[countItems, int64]
		db    *gorm.DB
		loads *int
	}
)

func (c counter) Handle(ctx context.Context, q countItems) (n int64, err error) {
	*c.loads++
	db, ok := ctx.Value(txKey{}).(*gorm.DB)
	if !ok {
		db = c.db
	}
	if q.passContext {
		db = db.WithContext(ctx)
	}
	err = db.Model(&item{}).Count(&n).Error
	return n, err
}

func TestReadThroughOwnGORMTransactionIsNotCached(t *testing.T) {
	for name, query := range map[string]countItems{"WithContext": {true}, "the context of Begin": {false}} {
		var (
			count handler.Query[countItems, int64]
			loads int
		)
		caching := fx.Options(fx.Populate(&count), fxweave.Provide(
			func() *cache.Cache { return cache.New() },
			func(db *gorm.DB) counter { return counter{db: db, loads: &loads} },
			func() cache.Factory[countItems, int64] {
				return cache.Factory[countItems, int64]{Key: func(countItems) string { return "all" }, TTL: time.Hour}
			}))
		t.Run(name, func(t *testing.T) {
			forLayers(t, gormLayers, func(t *testing.T, a *app, s store) {
				loads = 0
				ask := func(ctx context.Context) int64 {
					n, err := count.Handle(ctx, query)
					require.NoError(t, err)
					return n
				}
				require.ErrorIs(t, s.inTx(a.ctx, func(tx store) error {
					ctx := context.WithValue(a.ctx, txKey{}, tx.(gormStore).db)
					for _, id := range upTo(2) {
						require.NoError(t, tx.insert(ctx, id))
						assert.EqualValues(t, id, ask(ctx))
					}
					return errBoom
				}), errBoom)

				assert.Zero(t, ask(a.ctx), "the rows were rolled back")
				assert.Zero(t, ask(a.ctx))
				assert.Equal(t, 3, loads, "only what was read outside the transaction is stored")
			}, caching)
		})
	}
}
