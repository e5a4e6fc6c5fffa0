package recipes_test

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

// withTenant takes the tenant from your login, and never from a header that the client chose.
func withTenant(ctx context.Context, tenant string) context.Context {
	return message.WithHeader(ctx, "tenant", tenant)
}

func tenantOf(ctx context.Context) string {
	tenant, _ := message.Header(ctx, "tenant")
	return tenant
}

// NoTenant is embedded in a handler that serves all tenants.
type NoTenant struct{}

func newTenantGuard() contributor.Contributor {
	guard := interceptor.Before(func(ctx context.Context, _ *interceptor.Invocation, _ any) (context.Context, error) {
		if tenantOf(ctx) == "" {
			return ctx, fmt.Errorf("%w: the call has no tenant", handler.ErrDenied)
		}
		return ctx, nil
	})
	return contributor.New("tenant", guard, contributor.OptOut[NoTenant](), contributor.Nested(), contributor.MayRefuse())
}

type (
	AddNote    struct{ Text string }
	CountNotes struct{}
)

func (AddNote) MessageName() string { return "note.add" }

func newAddNote(db *sql.DB) tags.CommandFunc[AddNote] {
	return func(ctx context.Context, c AddNote) error {
		_, err := db.ExecContext(ctx, `INSERT INTO notes VALUES (?, ?)`, tenantOf(ctx), c.Text)
		return err
	}
}

func newCountNotes(db *sql.DB) tags.QueryFunc[CountNotes, int] {
	return func(ctx context.Context, _ CountNotes) (n int, err error) {
		err = db.QueryRowContext(ctx, `SELECT count(*) FROM notes WHERE tenant = ?`, tenantOf(ctx)).Scan(&n)
		return n, err
	}
}

func cacheCounts() cache.Factory[CountNotes, int] {
	return cache.Factory[CountNotes, int]{Key: func(CountNotes) string { return "all" }, Headers: []string{"tenant"}, TTL: time.Minute}
}

func recountOnAdd() cache.Invalidation[AddNote, CountNotes] {
	return cache.Invalidation[AddNote, CountNotes]{Query: func(AddNote) CountNotes { return CountNotes{} }}
}

func Example_tenants() {
	a, stop := start(`CREATE TABLE notes (tenant TEXT, text TEXT)`, newTenantGuard, newAddNote, newCountNotes, cacheCounts, recountOnAdd)
	defer stop()
	ctx := context.Background()
	a.enqueue(withTenant(ctx, "north"), AddNote{"hello"}) // the worker gets the tenant too
	for _, tenant := range []string{"north", "south", ""} {
		n, err := bus.Ask[int](withTenant(ctx, tenant), a.Bus, CountNotes{})
		fmt.Printf("%q: %d, %v\n", tenant, n, err)
	}
	// Output:
	// "north": 1, <nil>
	// "south": 0, <nil>
	// "": 0, not authorized: the call has no tenant
}
