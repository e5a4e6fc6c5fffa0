package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/scan"
	"github.com/fxweave/fxweave/cmd/fxweave/internal/scratch"
)

func enterScanned(t *testing.T) {
	dir := scratch.Module(t)
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/scanned")))
	t.Chdir(dir)
}

func scanned(t *testing.T, wantStatus int, args string) string {
	t.Helper()
	status, output := fxweave("scan " + args)
	require.Equal(t, wantStatus, status, "%s: %s", args, output)
	return output
}

const rules = "-method Get*=query -method Create*=command -method one/service.Service.GetOrCreate=command -exclude left.Legacy"

func TestScannedProgramStartsAndIsWoven(t *testing.T) {
	enterScanned(t)
	report := scanned(t, 0, rules)

	for name := range strings.FieldsSeq(`Annotated Second InOut Literal Listed Appended Helped Bound BoundToo Supplied Targeted
		Maybe Never Nilable Early OnDig OnDigAs OnDigList Exported Marked Repo[ways.User]`) {
		assert.Regexp(t, `(?m)^ways/ways.go:\d+: ways\.`+regexp.QuoteMeta(name)+`: woven`, report)
	}
	for name, why := range map[string]string{
		"*left.Concrete": "fxweave facade -type Concrete", "left.Named": "has a name", "left.NamedOut": "has a name", "left.DigNamed": "has a name",
		"left.Grouped": "in a group", "left.Private": "it is private", "left.Scoped": "it is private", "left.Decorated": "decorates it (left/left.go:",
		"left.Replaced": "decorates it", "left.Asserted": "type assertion", "left.Legacy": "excluded", "left.hidden": "hidden is not exported",
		"left.NoContext": "takes a context", "left.Sealed": "sealed is not exported", "slog.Handler": "fxweave facade -type log/slog.Handler",
	} {
		assert.Regexp(t, `(?m)^left/left.go:\d+: `+regexp.QuoteMeta(name)+`: left: .*`+regexp.QuoteMeta(why), report)
	}
	for _, line := range []string{
		"left: the scan cannot tell what this provides",
		"service.Service: woven as OneServiceService: 3 commands, 1 query, 2 methods with no kind, 1 skipped",
		"\tClose is not intercepted, since it has no context",
		"\tGetReady has no kind, although Get*=query matches it",
		"\tCreateQuietly has no kind, although Create*=command matches it: it has no error result",
		"providers: 23 woven, 16 left; interfaces woven: 23",
	} {
		assert.Contains(t, report, line)
	}
	assert.Equal(t, 1, strings.Count(report, "used or not"), report)

	scratch.Go(t, ".", "vet")
	calls := `spy query OneServiceServiceGetNameArgs
spy result command OneServiceServiceGetOrCreateArgs
spy command OneServiceServiceCreateUserArgs
spy command OneServiceServiceRemoveArgs
spy query TwoServiceServiceGetNameArgs
spy query WaysRepoUserGetArgs
%snil: true
audit method WaysMarkedDoArgs
spy method WaysMarkedDoArgs
`
	warning, output, _ := strings.Cut(scratch.Go(t, ".", "run", "."), "early: <nil>\n")
	assert.Contains(t, warning, "list fxweave.Module first")
	assert.Equal(t, fmt.Sprintf(calls, ""), output)
	assert.Contains(t, scratch.Go(t, ".", "run", ".", "maybe"), fmt.Sprintf(calls, "spy method WaysMaybeDoArgs\n"))
}

func TestWeavingDoesNotStopAProgramThatStarted(t *testing.T) {
	dir := scratch.Module(t)
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/started")))
	t.Chdir(filepath.Join(dir, "app"))
	report := scanned(t, 0, "-method Get=query")
	scratch.Go(t, dir, "run", ".")

	for _, line := range []string{
		"services.Queue: left: start-up would take the method QueueName (../services/services.go:",
		"services.Policy: left: start-up would take the method RetryPolicy",
		"services.Guarded: woven", "services.guarded has the marker Requirements",
		"services.Closed: left: a type assertion", "services.Wide: left: a type assertion", "services.Printed: woven",
		"services.Counted: woven", "services.Generic: woven", "services.Variable: woven", "services.Spread: woven", "services.From: woven",
		"*services.behind: left: it is a concrete type, and is also provided as services.Behind, which is woven",
		"services.Server: left: it is a gRPC server",
		"woven as AppServicesRepoOneModelUser:", "woven as AppServicesRepoTwoModelUser:", "woven as ServicesRepoPtrModelUser:",
		"is never a *services.request",
		"*sql.DB: left: it is a database, and the program makes its pool aware",
	} {
		assert.Contains(t, report, line)
	}
	assert.Equal(t, 1, strings.Count(report, "app.go:"), "what fxweave.Provide has gets no line: %s", report)
	assert.Equal(t, 1, strings.Count(report, "its directives have no effect"), report)
	assert.NotContains(t, report, "uses neither Fx nor dig")

	t.Chdir(dir)
	_, findings := fxweave("vet ./...")
	assert.Regexp(t, `^[^\n]*Requirements\(\) string is nearly a marker[^\n]*\n$`, findings)
	change(t, "app/app.go", "Woven()...", "")
	_, findings = fxweave("vet ./...")
	assert.Contains(t, findings, "Woven() is never given to Decorate")
	assert.Contains(t, scanned(t, 0, ""), "note: this package uses neither Fx nor dig")
}

func TestScanIsStableAndCheckable(t *testing.T) {
	enterScanned(t)
	assert.Contains(t, scanned(t, 1, rules+" -check"), "woven_gen.go is missing")
	scanned(t, 0, rules)
	first := read(t, "woven_gen.go")
	assert.Empty(t, scanned(t, 0, "-check -exclude left.Legacy -method one/service.Service.GetOrCreate=command -method Create*=command -method Get*=query"))

	assert.Contains(t, scanned(t, 1, ""), `would lose their kinds, and commands their transactions: scan again with -method "Create*=command"`)
	assert.Equal(t, first, read(t, "woven_gen.go"))

	scratch.Write(t, ".", "rules.txt", "\ufeff# The kinds.\r\nGet* = query\r\n\r\nCreate*=command # and so on\r\none/service.Service.GetOrCreate=command\r\nexclude left.Legacy")
	scratch.Write(t, ".", "woven_gen.go", strings.Replace(first, "func Woven", "<<<<<<< HEAD\nfunc Woven", 1))
	assert.Contains(t, scanned(t, 0, "-rules rules.txt"), "the flags have changed")
	withoutFlags := func(text string) string { return strings.SplitN(text, "\n", 3)[2] }
	assert.Equal(t, withoutFlags(first), withoutFlags(read(t, "woven_gen.go")))

	scratch.Write(t, ".", "more.go", "package main\nimport (\"go.uber.org/fx\"; \"example.com/app/ways\")\nvar _ = fx.Provide(func() ways.Doer { return nil })\n")
	assert.Contains(t, scanned(t, 1, "-rules rules.txt -check"), "out of date")
}

func TestFailedScanLeavesTheOldFile(t *testing.T) {
	enterScanned(t)
	old := scan.Header + "\n\npackage main\n"
	scratch.Write(t, ".", "woven_gen.go", old)

	output := scanned(t, 1, "-method Fetch*=query -method Clo*=query -method GetReady=query -method Get*=query -method *Name=command -method Do=Missing "+
		"-method Service.Remove=skip -exclude nowhere")
	for _, want := range []string{
		`-method "Fetch*=query" matches no method`,
		`-method "Clo*=query" applies to no method, since service.Service.Close has no context`,
		"service.Service.GetReady is declared a query, but returns no value",
		"give service.Service.GetName two kinds",
		`"Missing" is no tag`,
		"its directive says command",
		`-exclude "nowhere" matches no type`,
	} {
		assert.Contains(t, output, want)
	}
	for _, rule := range []string{"Get", "Get=", "=query", "Get?=query", "Get=query,command"} {
		assert.Contains(t, scanned(t, 1, "-method "+rule), `-method "`+rule+`"`)
	}
	assert.Contains(t, scanned(t, 1, "-rules none.txt"), "none.txt")
	scratch.Write(t, ".", "left/broken.go", "package left\nvar _ = missing\n")
	assert.Contains(t, scanned(t, 1, ""), "left/broken.go:2:9: undefined: missing")
	assert.Equal(t, old, read(t, "woven_gen.go"))

	t.Chdir("two/service")
	assert.Contains(t, scanned(t, 1, ""), "run scan in the folder of the main package")
}

func TestFacadeOfAConcreteService(t *testing.T) {
	t.Chdir(scratch.Module(t))
	scratch.Write(t, ".", "main.go", `package main

import (
	"context"
	"fmt"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
)

type base struct{}

func (base) Ping(context.Context) error { return nil }

type Stock struct{ base }

//fxweave:query
func (*Stock) Count(_ context.Context, skus ...string) (int, error) { return len(skus), nil }
func (Stock) Name() string                                          { return "stock" }
func (*Stock) private(context.Context)                              {}

type Box[T any] struct{}

func (Box[E]) Get(context.Context) (zero E, _ error) { return zero, nil }

var _ BoxInterface[int] = Box[int]{}

func main() {
	fx.New(fx.NopLogger, fxweave.Module, fxweave.Decorate(WeaveStock()),
		fx.Provide(fx.Annotate(func() *Stock { return new(Stock) }, fx.As(new(StockInterface)))),
		fx.Invoke(func(plan *contributor.Plan, s StockInterface) {
			for _, h := range plan.Handlers() {
				fmt.Println(h.Handler.Name, h.Handler.Kind)
			}
			fmt.Println(s.Name())
			fmt.Println(s.Count(context.Background(), "a", "b"))
		}))
}
`)
	succeed(t, "-type Stock")
	succeed(t, "-type Box")
	succeed(t, "-type Stock -check")
	assert.Equal(t, "main.StockInterface.Count query\nmain.StockInterface.Ping method\nstock\n2 <nil>\n", scratch.Go(t, ".", "run", "."))
}

// BenchmarkScan scans 70 interfaces of eight methods, each in a package of its own.
func BenchmarkScan(b *testing.B) {
	dir := scratch.Module(b)
	var imports, modules strings.Builder
	for n := range 70 {
		var methods strings.Builder
		for m := range 4 {
			fmt.Fprintf(&methods, "Get%d(ctx context.Context, id int) (*sql.Row, error)\nCreate%[1]d(ctx context.Context, r *http.Request) error\n", m)
		}
		scratch.Write(b, dir, fmt.Sprintf("p%d/p.go", n), fmt.Sprintf("package p%d\nimport (\"context\"; \"database/sql\"; \"net/http\"; \"go.uber.org/fx\")\n"+
			"type Service interface {\n%s}\nvar Module = fx.Provide(func() Service { return nil })\n", n, &methods))
		fmt.Fprintf(&imports, "\"example.com/app/p%d\"\n", n)
		fmt.Fprintf(&modules, "p%d.Module,\n", n)
	}
	scratch.Write(b, dir, "main.go", fmt.Sprintf("package main\nimport (\n\"go.uber.org/fx\"\n%s)\nfunc main() { fx.New(\n%s) }\n", &imports, &modules))
	b.Chdir(dir)
	for b.Loop() {
		_, output := fxweave("scan -method Get*=query -method Create*=command")
		require.Contains(b, output, "interfaces woven: 70")
	}
}
