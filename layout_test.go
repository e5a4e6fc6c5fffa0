package fxweave_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/fxweave/fxweave"

// layer is a row of the table in docs/architecture.md. A package may import
// those of its own row and the rows above, and the libraries of its row.
type layer struct {
	packages  []string // "x/" stands for all that is below x
	libraries []string // "" stands for any
}

var layers = []layer{
	{packages: []string{"handler", "internal/wiring/marker"}},
	{packages: []string{"message"}},
	{packages: []string{"nested", "internal/call/frame", "internal/call/typed"}},
	{packages: []string{"interceptor"}},
	{packages: []string{"internal/"}},
	{packages: []string{"tags", "internal/wiring/builtin"}},
	{packages: []string{"contributor"}},
	{packages: []string{"bus", "future", "facade"}},
	{[]string{"container"}, []string{"go.uber.org/dig"}},
	{[]string{"."}, []string{"go.uber.org/fx"}},
	{[]string{"interceptor/"}, []string{"github.com/maypok86/otter/v2", "github.com/failsafe-go/failsafe-go"}},
	{[]string{"standard", "fxweavetest"}, []string{"go.uber.org/fx"}},
	{[]string{"adapter/"}, []string{""}},
	{[]string{"cmd/", "examples/", "benchmarks"}, []string{""}},
}

// rowOf returns the row of a package of this module, or -1.
func rowOf(path string) int {
	relative := strings.TrimPrefix(path, module+"/")
	if path == module {
		relative = "."
	}
	if row := slices.IndexFunc(layers, func(l layer) bool { return slices.Contains(l.packages, relative) }); row >= 0 {
		return row
	}
	return slices.IndexFunc(layers, func(l layer) bool {
		return slices.ContainsFunc(l.packages, func(p string) bool {
			return strings.HasSuffix(p, "/") && strings.HasPrefix(relative, p)
		})
	})
}

func goList(t *testing.T, args ...string) []string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...).Output()
	require.NoError(t, err)
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}

func TestImportsFollowTheLayers(t *testing.T) {
	for _, line := range goList(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...") {
		fields := strings.Fields(line)
		pkg, row := fields[0], rowOf(fields[0])
		require.GreaterOrEqual(t, row, 0, "%s is in no layer", pkg)
		for _, imported := range fields[1:] {
			host, _, _ := strings.Cut(imported, "/")
			switch {
			case strings.HasPrefix(imported, module):
				assert.LessOrEqual(t, rowOf(imported), row, "%s imports %s", pkg, imported)
				if strings.HasPrefix(pkg, module+"/interceptor/") {
					assert.NotContains(t, []string{module, module + "/container"}, imported, "%s depends on dig or Fx", pkg)
					assert.NotContains(t, imported, module+"/internal/", "%s is not written on the public API", pkg)
				}
			case strings.Contains(host, "."):
				allowed := slices.ContainsFunc(layers[row].libraries, func(l string) bool { return strings.HasPrefix(imported, l) })
				assert.True(t, allowed, "%s imports %s", pkg, imported)
			default:
				assert.NotEqual(t, "unsafe", imported, pkg)
			}
		}
	}
}

func TestCoreCompilesNothingBeyondFx(t *testing.T) {
	modulesOf := func(pkg string) []string {
		return slices.Compact(slices.Sorted(slices.Values(goList(t, "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}", pkg))))
	}
	assert.Subset(t, append(modulesOf("go.uber.org/fx"), module), modulesOf(module))
}

func TestAdoptedApplicationImportsNothingOfOurs(t *testing.T) {
	const app = module + "/examples/adopt/orders"
	assert.Equal(t, []string{app}, slices.DeleteFunc(goList(t, "-deps", app), func(p string) bool { return !strings.HasPrefix(p, module) }))
}
