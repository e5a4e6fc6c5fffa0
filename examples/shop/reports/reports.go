// Package reports counts what the shop has done, on request and on a schedule.
package reports

import (
	"context"
	"log/slog"
	"time"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

// Module provides the handlers, and has one process log a report at each interval.
func Module(every time.Duration) fx.Option {
	return fx.Module("reports",
		fxweave.Provide(newStatsHandler, newReportHandler),
		riverqueue.Schedules(riverqueue.Schedule{Name: "report", Every: every, Message: report{}}),
	)
}

// GetStats asks for the [Stats].
type GetStats struct{}

// Stats are the totals since the shop opened.
type Stats struct {
	Orders    int64 `json:"orders"`
	Shipments int64 `json:"shipments"`
}

type statsHandler struct {
	tags.Query[GetStats, Stats]
	tags.Public
	db transaction.Querier
}

func newStatsHandler(db transaction.Querier) *statsHandler { return &statsHandler{db: db} }

func (h *statsHandler) Handle(ctx context.Context, _ GetStats) (s Stats, _ error) {
	err := h.db.QueryRowContext(ctx, `SELECT (SELECT count(*) FROM orders), (SELECT count(*) FROM shipments)`).Scan(&s.Orders, &s.Shipments)
	return s, err
}

type report struct{}

func (report) MessageName() string { return "report.log" }

type reportHandler struct {
	tags.Command[report]
	tags.Public
	tags.NoTransaction
	stats  handler.Query[GetStats, Stats]
	logger *slog.Logger
}

func newReportHandler(stats handler.Query[GetStats, Stats], logger *slog.Logger) *reportHandler {
	return &reportHandler{stats: stats, logger: logger}
}

func (h *reportHandler) Handle(ctx context.Context, _ report) error {
	s, err := h.stats.Handle(ctx, GetStats{})
	if err == nil {
		h.logger.InfoContext(ctx, "report", "orders", s.Orders, "unshipped", s.Orders-s.Shipments)
	}
	return err
}
