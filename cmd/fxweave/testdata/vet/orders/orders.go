// Package orders imports nothing of fxweave.
package orders

import (
	"context"

	"go.uber.org/fx"
	"gorm.io/gorm"
)

var Module = fx.Options(
	fx.Provide(
		fx.Annotate(newService, fx.As(new(Service))),
		newService, newRepository, newReport, newRunner,
		func(s *service) Counter { return s },
		fx.Annotate(newReplica, fx.ResultTags(`name:"replica"`)),
	),
	fx.Provide(newTable[int], newLocal, newSender), mailer(false),
	fx.Invoke(func(Service, Repository, *service, *report, *runner) {}),
)

type Service interface {
	Create(ctx context.Context) error
	CreateMany(ctx context.Context) error
	Get(ctx context.Context) (int, error)
	Import(ctx context.Context) error
	//fxweave:tags Retry
	Notify(ctx context.Context) error
	Reset()
}

type Counter interface{ Count() int }

type service struct{ db *gorm.DB }

func newService() *service { return &service{} }

func (s *service) Create(ctx context.Context) error {
	_, _ = s.Get(ctx)
	_ = s.Import(ctx)
	return s.Notify(ctx) // want skips its tag Retry
}

func (s *service) CreateMany(ctx context.Context) error {
	_ = s.createOne(ctx)
	return s.Create(ctx)
}

func (s *service) createOne(ctx context.Context) error { return s.Create(ctx) }

func (s *service) Get(context.Context) (int, error) {
	return 0, s.db.Find(nil).Error // want Find gets no context
}

func (s *service) Import(ctx context.Context) error {
	return s.Create(ctx) // want orders.Service.Create is called by its own type and not through the proxy, which skips the transaction
}

func (s *service) Notify(context.Context) error { return nil }
func (s *service) Reset()                       { s.db.WithContext(context.Background()).Create(nil) }
func (s *service) Count() int                   { return 0 }
func (s *service) Start(context.Context) error  { return s.db.Create(nil).Error }

func (s *service) RunAsync() {} // want declare it as RunsAsync()

type report struct{ orders *service }

func newReport(orders *service) *report { return &report{orders} } // want take orders.Service

func (r *report) Print(ctx context.Context) { _, _ = r.orders.Get(ctx) }

type runner struct{ orders *service }

func newRunner(orders *service) *runner { return &runner{orders: orders} }

func (r *runner) Run(ctx context.Context) error { return r.orders.Start(ctx) }

type Repository interface {
	Save(ctx context.Context) error
}

type repositoryOut struct {
	fx.Out
	Repository Repository
}

func newRepository() repositoryOut { return repositoryOut{Repository: open()} }

func open() Repository {
	var r Repository = &repository{}
	return r
}

type repository struct{ db *gorm.DB }

func (r *repository) Save(context.Context) error {
	return r.db.Create(nil).Error // want Create gets no context
}

// A replica has a name, and so is not woven.
type replica struct{ db *gorm.DB }

func newReplica() Repository { return &replica{} }

func (r *replica) Save(context.Context) error { return r.db.Create(nil).Error }
