package benchmarks

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// kinds each write a program with so many handlers, of which the first few are for fxweave and the rest are plain.
var kinds = []kind{
	handlers("command", "Command[M#]", "error", "nil"),
	handlers("result-command", "ResultCommand[M#, R#]", "(R#, error)", "R#{}, nil"),
	handlers("query", "Query[M#, R#]", "(R#, error)", "R#{}, nil"),
	handlers("event", "Event[M#]", "error", "nil"),
	handlers("stream", "Stream[M#, R#]", "iter.Seq2[R#, error]", "nil"),
	{"function", functions},
	methods("method-action", "Action", "Command", "error", "nil"),
	methods("method-func", "Func", "Query", "(R#, error)", "R#{}, nil"),
	methods("method-must", "MustFunc", "Method", "R#", "R#{}"),
	methods("method-seq", "Seq", "Method", "iter.Seq[R#]", "nil"),
	methods("method-stream", "Stream", "Stream", "iter.Seq2[R#, error]", "nil"),
}

type kind struct {
	name    string
	program func(handlers, woven int) string
}

// numbered repeats text for the numbers from and up to, with each in place of #.
func numbered(text string, from, to int) string {
	var all strings.Builder
	for n := from; n < to; n++ {
		all.WriteString(strings.ReplaceAll(text+"\n", "#", fmt.Sprint(n)))
	}
	return all.String()
}

// The messages and results all differ in their fields, since the compiler shares the code of types that have the same shape.
const types = "type M# struct { ID# string; Count# int }\ntype R# struct { Name# string; Total# int64 }"

func handlers(name, tag, results, values string) kind {
	return kind{name, func(n, woven int) string {
		declarations := numbered("type H# struct{ tags."+tag+" }", 0, woven) + numbered("type H# struct{}", woven, n)
		return programHead + numbered(types, 0, n) + declarations + numbered(fmt.Sprintf(`
			func (*H#) Handle(context.Context, M#) %s { return %s }
			func NewH#() *H# { return new(H#) }
			func init() { constructors = append(constructors, NewH#) }`, results, values), 0, n)
	}}
}

func functions(n, woven int) string {
	return programHead + numbered(types+"\nfunc f#(context.Context, M#) (R#, error) { return R#{}, nil }", 0, n) +
		numbered("func init() { constructors = append(constructors, tags.QueryFunc[M#, R#](f#)) }", 0, woven) +
		numbered("func init() { constructors = append(constructors, f#) }", woven, n)
}

// methods come five to an interface, with what "fxweave facade" writes for that.
func methods(name, wrap, declared, results, values string) kind {
	return kind{name, func(n, woven int) string {
		source := programHead + numbered(types, 0, n)
		for first := 0; first < n; first += 5 {
			each := func(text string) string {
				return numbered(strings.ReplaceAll(text, "RESULTS", results), first, first+5)
			}
			text := `type I@ interface {` + each(`Do#(context.Context, M#) RESULTS`) + `}
				type H@ struct{}
				` + each(`func (*H@) Do#(context.Context, M#) RESULTS { return `+values+` }`) + `
				func NewH@() I@ { return new(H@) }
				func init() { constructors = append(constructors, NewH@) }
				`
			if first < woven {
				text += `type woven@ struct {
						*facade.Weaver
						` + each(`do# func(context.Context, Args#) RESULTS`) + `}
					` + each(`type Args# struct{ M M# }
					func (proxy *woven@) Do#(ctx context.Context, m M#) RESULTS { return proxy.do#(ctx, Args#{M: m}) }`) + `
					func Weave@() container.Decoration {
						return container.Facade(func(w *facade.Weaver, target I@) I@ {
							return &woven@{Weaver: w,
								` + each(`do#: facade.`+wrap+`(w, facade.Method{Name: "Do#", Kind: handler.Kind`+declared+`},
									func(ctx context.Context, args Args#) RESULTS { return target.Do#(ctx, args.M) }),`) + `}
						})
					}
					func init() { decorations = append(decorations, Weave@()) }
					`
			}
			source += strings.ReplaceAll(text, "@", fmt.Sprint(first))
		}
		return source
	}}
}

const programHead = `package main

import (
	"context"
	"iter"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/facade"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/tags"
)

var (
	constructors []any
	decorations  []container.Decoration
	_            = []any{context.Background, iter.Seq[int](nil), facade.Method{}, handler.KindQuery, tags.Retry{}}
)

func main() { fx.New(fxweave.Module, fxweave.Provide(constructors...), fxweave.Decorate(decorations...)).Run() }
`

// build returns the size of a program as go build makes it, and the processor time of compiling
// its own package. The source lies over a folder of this module, so that it needs no go.mod.
func build(tb testing.TB, source string) (bytes int64, compiling time.Duration) {
	tb.Helper()
	dir := tb.TempDir()
	virtual, err := filepath.Abs("generated/main.go")
	require.NoError(tb, err)
	overlay, err := json.Marshal(map[string]any{"Replace": map[string]string{virtual: filepath.Join(dir, "main.go")}})
	require.NoError(tb, err)
	require.NoError(tb, os.WriteFile(filepath.Join(dir, "overlay.json"), overlay, 0o600))
	goTool := func(text string, args ...string) time.Duration {
		require.NoError(tb, os.WriteFile(filepath.Join(dir, "main.go"), []byte(text), 0o600))
		cmd := exec.CommandContext(tb.Context(), "go", append(args, "-overlay", filepath.Join(dir, "overlay.json"), "./generated")...)
		out, err := cmd.CombinedOutput()
		require.NoError(tb, err, "%s", out)
		return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	}
	goTool(programHead, "list", "-export") // what it imports is compiled, and not timed
	source += "// " + dir                  // which the build cache has not seen
	compiling = goTool(source, "list", "-export")
	goTool(source, "build", "-o", filepath.Join(dir, "program"))
	info, err := os.Stat(filepath.Join(dir, "program"))
	require.NoError(tb, err)
	return info.Size(), compiling
}

// BenchmarkBuild reports what each of 200 handlers adds to the same program with plain ones.
func BenchmarkBuild(b *testing.B) {
	const handlers = 200
	for _, kind := range kinds {
		b.Run(kind.name, func(b *testing.B) {
			for b.Loop() {
				plainSize, plainTime := build(b, kind.program(handlers, 0))
				size, compiling := build(b, kind.program(handlers, handlers))
				b.ReportMetric(float64(size-plainSize)/handlers, "B/handler")
				b.ReportMetric(compiling.Seconds(), "compile-s")
				b.ReportMetric(plainTime.Seconds(), "plain-compile-s")
			}
		})
	}
}

func TestHandlerAddsAtMost20KBToAProgram(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds two programs for each kind")
	}
	const handlers, inBoth = 45, 5 // the first few bring in what a program pays for once
	for _, kind := range kinds {
		t.Run(kind.name, func(t *testing.T) {
			few, _ := build(t, kind.program(handlers, inBoth))
			all, _ := build(t, kind.program(handlers, handlers))
			each := (all - few) / (handlers - inBoth)
			t.Logf("%d bytes", each)
			assert.LessOrEqual(t, each, int64(20_000))
		})
	}
}
