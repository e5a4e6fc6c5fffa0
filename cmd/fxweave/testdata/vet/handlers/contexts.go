package handlers

import (
	"context"
	"database/sql"
	"iter"
	"time"

	"github.com/jmoiron/sqlx"
	"gorm.io/gorm"

	"example.com/app/store"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/nested"
	"github.com/fxweave/fxweave/tags"
)

type (
	Place  struct{}
	Placed struct{}
	Price  struct{}
	List   struct{}
	Cancel struct{}
)

func use(context.Context) error { return nil }

type Placer struct {
	tags.Command[Place]
	db   *sql.DB
	x    *sqlx.DB
	orm  *gorm.DB
	stop func()
}

func NewPlacer(db *sql.DB) *Placer {
	_ = use(context.Background())
	_, _ = db.Exec("")
	return &Placer{db: db}
}

func (h *Placer) Handle(ctx context.Context, _ Place) error {
	h.fresh(ctx)
	h.deliberate(ctx)
	h.plainSQL(ctx)
	h.gorm(ctx, true)
	h.silenced() //fxweave:ignore all that it does is meant
	store.Flush()
	return store.Save(ctx)
}

func (h *Placer) fresh(ctx context.Context) {
	_ = use(context.Background()) // want context.Background() is passed on
	todo := context.TODO()        // want pass the caller's context
	_, _ = use(todo), use(todo)
	_ = use(ctx)
	ctx, cancel := context.WithTimeout(context.Background(), time.Second) // want context.Background()
	defer cancel()
	_ = use(ctx)
}

func (h *Placer) deliberate(ctx context.Context) {
	if ctx == nil {
		ctx = context.Background()
	}
	_ = use(ctx)
	_ = use(context.WithoutCancel(ctx))
	_ = use(nested.Detach(ctx))
	go use(context.Background())
	go func() { _, _ = h.db.Exec("") }()
	later := func() { _ = use(context.Background()) }
	go later()
	go h.silenced()
	defer use(context.Background())
	time.AfterFunc(time.Second, func() { _ = use(context.Background()) })
	transaction.AfterCommit(ctx, func(context.Context) error { return use(context.Background()) })
	lasting, stop := context.WithCancel(context.Background())
	h.stop, _ = stop, use(lasting)
	start(context.Background())

	//fxweave:ignore the audit must outlive a rollback,
	// and so has no part in the transaction.
	_ = use(context.Background())
	_ = use(context.Background()) //fxweave:ignore
	_ = use(context.Background()) // want context.Background()
}

func start(ctx context.Context) { go use(ctx) }

func (h *Placer) silenced() { _ = use(context.Background()) }

func (h *Placer) Migrate(context.Context) { _, _ = h.db.Exec("") }

func (h *Placer) plainSQL(ctx context.Context) {
	_, _ = h.db.Exec("") // want call ExecContext
	_, _ = h.db.Begin()  // want call BeginTx
	stmt, _ := h.db.PrepareContext(ctx, "")
	_ = stmt.QueryRow() // want call QueryRowContext
	tx, _ := h.db.BeginTx(ctx, nil)
	_, _ = tx.Exec("")
	stmt, _ = tx.Prepare("")
	_, _ = stmt.Exec()
	_ = h.db.Stats()

	_ = h.x.Get(nil, h.x.Rebind("")) // want call GetContext
	_, _ = h.x.Exec("")              // want call ExecContext
	_, _ = h.x.Beginx()              // want call BeginTxx
	_ = sqlx.Select(h.x, nil, "")    // want call SelectContext
	txx, _ := h.x.BeginTxx(ctx, nil)
	_, _ = txx.Get(nil, ""), sqlx.Select(txx, nil, "")
}

func (h *Placer) gorm(ctx context.Context, filter bool) {
	h.orm.Create(nil)                                   // want call WithContext(ctx) first
	h.orm.Session(&gorm.Session{NewDB: true}).Find(nil) // want Find gets no context
	q := h.orm.Where("")
	if filter {
		q = q.Where("")
	}
	q.Find(nil) // want Find gets no context
	q = q.WithContext(ctx)
	q.Find(nil)
	h.orm.Where("").WithContext(ctx).Where(h.orm.Where("")).Find(nil)
	h.orm.Session(&gorm.Session{Context: ctx}).Find(nil)
	h.orm.Scopes(nil).Find(nil)
	fromContext(ctx, h.orm).Create(nil)
	tx := h.orm.Begin() // want Begin gets no context
	tx.Create(nil)
	_ = h.orm.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		h.orm.Create(nil) // want Create gets no context
		insert(tx)
		(&Placer{orm: tx}).insert()
		return tx.Create(nil).Error
	})
	insertBare(h.orm)
	h.orm.WithContext(context.Background()).Find(nil) // want context.Background()
}

func fromContext(ctx context.Context, db *gorm.DB) *gorm.DB { return db.WithContext(ctx) }

func insert(db *gorm.DB)     { db.Create(nil) }
func (h *Placer) insert()    { h.orm.Create(nil) }
func insertBare(db *gorm.DB) { db.Create(nil) } // want Create gets no context

func NewCanceller(db *gorm.DB) tags.CommandFunc[Cancel] {
	db.Find(nil)
	return func(context.Context, Cancel) error {
		return db.Create(nil).Error // want Create gets no context
	}
}

var Lister = tags.StreamFunc[List, int](list)

func list(context.Context, List) iter.Seq2[int, error] {
	return func(yield func(int, error) bool) {
		yield(0, use(context.TODO())) // want context.TODO()
	}
}
