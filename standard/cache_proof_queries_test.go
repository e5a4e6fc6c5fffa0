package standard_test

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

// proofKind says how three nested queries are cached. Level 0 reads one row. Levels 1 and 2 are
// pages: each asks the level below for a pair of ids, id and id^1.
type proofKind struct {
	name   string
	tenant func(context.Context) string // whose rows level 0 reads

	reference, headers, vary, tagged, whole bool // vary is for level 0 alone, and the last two for pages
}

type tenantKey struct{}

func noTenant(context.Context) string          { return "" }
func tenantByValue(ctx context.Context) string { return ctx.Value(tenantKey{}).(string) }

func tenantByHeader(ctx context.Context) string {
	tenant, _ := message.Header(ctx, "tenant")
	return tenant
}

var (
	referenceKind = proofKind{name: "reference", tenant: noTenant, reference: true}
	plainKinds    = []proofKind{{name: "plain", tenant: noTenant}, {name: "forgotten header", tenant: tenantByHeader}}
	allKinds      = append([]proofKind{
		{name: "declared header", tenant: tenantByHeader, headers: true},
		{name: "nested Vary", tenant: tenantByValue, vary: true},
		{name: "tags", tenant: tenantByHeader, headers: true, tagged: true},
		{name: "whole", tenant: tenantByHeader, headers: true, whole: true},
	}, plainKinds...)
)

func (k proofKind) tags(ctx context.Context, id int) []string {
	return []string{fmt.Sprint(k.tenant(ctx), "/", id/2)}
}

// proofTable is the rows and the queries of one kind, in one application.
type proofTable struct {
	proofKind
	*proof
	bus   *bus.Bus
	cache *cache.Cache

	ask        [3]func(ctx context.Context, id int) ([]proofRow, error)
	invalidate [3]func(ctx context.Context, id int) error
	change     func(ctx context.Context, id int, w work) error // runs w in a command that has Invalidations
}

// Table and Level only make distinct types.
type (
	proofQuery[Table, Level any] struct{ ID int }
	proofAsker[Table, Level any] struct {
		tags.Query[proofQuery[Table, Level], []proofRow]
		table *proofTable
		level int
	}
	proofChange[Table any] struct {
		id int
		w  work
	}
	proofChanger[Table any] struct {
		tags.Command[proofChange[Table]]
	}
)

func (proofChanger[Table]) Handle(ctx context.Context, c proofChange[Table]) error { return c.w(ctx) }

func (h proofAsker[Table, Level]) Handle(ctx context.Context, q proofQuery[Table, Level]) (rows []proofRow, err error) {
	traceOf(ctx).loaded.Store(true)
	defer h.table.yield()
	if h.level == 0 {
		row := proofRow{Key: h.table.key(ctx, q.ID)}
		err = h.table.db.QueryRowContext(ctx, "SELECT coalesce(max(version), 0) FROM cells WHERE name = ?", row.Key.name()).Scan(&row.Version)
		return []proofRow{row}, err
	}
	for _, id := range []int{q.ID, q.ID ^ 1} {
		more, err := h.table.ask[h.level-1](ctx, id)
		if err != nil {
			return nil, err
		}
		rows = append(rows, more...)
	}
	return rows, nil
}

func provideTable[Table any](t *proofTable) fx.Option {
	t.change = func(ctx context.Context, id int, w work) error {
		return bus.Send(ctx, t.bus, proofChange[Table]{id, w})
	}
	return fx.Options(fxweave.Provide(zero[proofChanger[Table]]), fx.Populate(&t.bus, &t.cache),
		provideLevel[Table, [2]bool](t, 2), provideLevel[Table, [1]bool](t, 1), provideLevel[Table, [0]bool](t, 0))
}

func provideLevel[Table, Level any](t *proofTable, level int) fx.Option {
	type query = proofQuery[Table, Level]
	type change = proofChange[Table]
	factory := cache.Factory[query, []proofRow]{Key: func(q query) string { return strconv.Itoa(q.ID) }, Reference: t.reference}
	if t.headers {
		factory.Headers = []string{"tenant"}
	}
	if t.vary && level == 0 {
		factory.Vary = t.tenant
	}
	var companion cache.Invalidation[change, query]
	switch {
	case level == 0:
		companion.Query = func(c change) query { return query{c.id} }
		t.invalidate[level] = func(ctx context.Context, id int) error { return cache.Invalidate(ctx, t.cache, query{id}) }
	case t.tagged:
		factory.Tags = func(ctx context.Context, q query) []string { return t.tags(ctx, q.ID) }
		companion.Tags = func(ctx context.Context, c change) []string { return t.tags(ctx, c.id) }
		t.invalidate[level] = func(ctx context.Context, id int) error { return cache.InvalidateTags(ctx, t.cache, t.tags(ctx, id)...) }
	case t.whole:
		factory.Whole, companion.All = true, true
		t.invalidate[level] = func(ctx context.Context, _ int) error { return cache.InvalidateAll[query](ctx, t.cache) }
	default:
		companion.Queries = func(c change) []query { return []query{{c.id}, {c.id ^ 1}} }
		t.invalidate[level] = func(ctx context.Context, id int) error {
			return errors.Join(cache.Invalidate(ctx, t.cache, query{id}), cache.Invalidate(ctx, t.cache, query{id ^ 1}))
		}
	}
	t.ask[level] = func(ctx context.Context, id int) ([]proofRow, error) {
		return bus.Ask[[]proofRow](ctx, t.bus, query{id})
	}
	return fxweave.Provide(given(proofAsker[Table, Level]{table: t, level: level}), given(factory), given(companion))
}
