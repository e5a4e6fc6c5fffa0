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

// kinds has the source of one handler of each kind, twice: for fxweave, and for plain Fx. In it, # stands for
// the handler's number. The methods are as "fxweave facade" writes them.
var kinds = []struct{ name, woven, plain string }{
	ofKind("command", "Command[M#]", "error", "nil"),
	ofKind("result-command", "ResultCommand[M#, R#]", "(R#, error)", "R#{}, nil"),
	ofKind("query", "Query[M#, R#]", "(R#, error)", "R#{}, nil"),
	ofKind("event", "Event[M#]", "error", "nil"),
	ofKind("stream", "Stream[M#, R#]", "iter.Seq2[R#, error]", "nil"),
	ofMethod("method-action", "Action", "Command", "error", "nil"),
	ofMethod("method-func", "Func", "Query", "(R#, error)", "R#{}, nil"),
	ofMethod("method-must", "MustFunc", "Method", "R#", "R#{}"),
	ofMethod("method-seq", "Seq", "Method", "iter.Seq[R#]", "nil"),
	ofMethod("method-stream", "Stream", "Stream", "iter.Seq2[R#, error]", "nil"),
}

func ofKind(name, tag, results, values string) (kind struct{ name, woven, plain string }) {
	rest := fmt.Sprintf(`
		func (*H#) Handle(context.Context, M#) %s { return %s }
		func NewH#() *H# { return new(H#) }
		func init() { constructors = append(constructors, NewH#) }`, results, values)
	kind.name, kind.woven, kind.plain = name, "type H# struct{ tags."+tag+" }"+rest, "type H# struct{}"+rest
	return kind
}

// ofMethod gives each method an interface of its own, which is the dearest way.
func ofMethod(name, wrap, declared, results, values string) (kind struct{ name, woven, plain string }) {
	kind.name = name
	kind.plain = fmt.Sprintf(`
		type I# interface{ Do(context.Context, M#) %[1]s }
		type H# struct{}
		func (*H#) Do(context.Context, M#) %[1]s { return %[2]s }
		func NewH#() I# { return new(H#) }
		func init() { constructors = append(constructors, NewH#) }`, results, values)
	kind.woven = kind.plain + fmt.Sprintf(`
		type Args# struct{ M M# }
		type woven# struct {
			*facade.Weaver
			do func(context.Context, Args#) %[1]s
		}
		func (proxy *woven#) Do(ctx context.Context, m M#) %[1]s { return proxy.do(ctx, Args#{M: m}) }
		func Weave#() container.Decoration {
			return container.Facade(func(w *facade.Weaver, target I#) I# {
				return &woven#{Weaver: w, do: facade.%[2]s(w, facade.Method{Name: "Do", Kind: handler.Kind%[3]s},
					func(ctx context.Context, args Args#) %[1]s { return target.Do(ctx, args.M) })}
			})
		}
		func init() { decorations = append(decorations, Weave#()) }`, results, wrap, declared)
	return kind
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

// program has messages and results that all differ in their fields, since the compiler shares the
// code of types that have the same shape.
func program(handler string, handlers int) string {
	var source strings.Builder
	source.WriteString(programHead)
	for n := range handlers {
		const types = "\ntype M# struct { ID# string; Count# int }\ntype R# struct { Name# string; Total# int64 }\n"
		source.WriteString(strings.ReplaceAll(types+handler+"\n", "#", fmt.Sprint(n)))
	}
	return source.String()
}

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
				plainSize, plainTime := build(b, program(kind.plain, handlers))
				size, compiling := build(b, program(kind.woven, handlers))
				b.ReportMetric(float64(size-plainSize)/handlers, "B/handler")
				b.ReportMetric(compiling.Seconds(), "compile-s")
				b.ReportMetric(plainTime.Seconds(), "plain-compile-s")
			}
		})
	}
}

func TestHandlerAddsAtMost20KBToAProgram(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds twenty programs")
	}
	const handlers = 20 // so few count for more, since they share the cost of the first
	for _, kind := range kinds {
		t.Run(kind.name, func(t *testing.T) {
			plain, _ := build(t, program(kind.plain, handlers))
			woven, _ := build(t, program(kind.woven, handlers))
			assert.LessOrEqual(t, (woven-plain)/handlers, int64(20_000))
			t.Logf("%d bytes", (woven-plain)/handlers)
		})
	}
}
