package generate

import (
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/scratch"
)

// This test is inside the package so that it can load the standard library once.
func TestEveryInterfaceOfTheStandardLibrary(t *testing.T) {
	dir := scratch.Module(t)
	scratch.Write(t, dir, "doc.go", "package app\n")
	w, err := load(dir, Request{Type: "None"}, "std")
	require.NoError(t, err)

	private := regexp.MustCompile(`(^|/)(internal|vendor)(/|$)`)
	var woven, refused []string
	for _, path := range slices.Sorted(maps.Keys(w.all)) {
		for _, name := range w.all[path].Types.Scope().Names() {
			obj, ok := w.all[path].Types.Scope().Lookup(name).(*types.TypeName)
			if !ok || !obj.Exported() || !types.IsInterface(obj.Type()) || private.MatchString(path) {
				continue
			}
			iface, full := obj.Type().Underlying().(*types.Interface), path+"."+name
			sealed := slices.ContainsFunc(slices.Collect(iface.Methods()), func(m *types.Func) bool { return !m.Exported() })

			file, err := w.generate(Request{Type: full, Name: strings.ReplaceAll(path, "/", "_") + "_" + name + "_"})
			switch {
			case !iface.IsMethodSet():
				assert.ErrorContains(t, err, name+" is a constraint")
			case sealed:
				assert.Regexp(t, `\.go:\d+: `+name+` cannot be implemented from outside its package, because \w+ is not exported`, err)
			default:
				require.NoError(t, err, full)
				require.NoError(t, file.Write())
				woven = append(woven, full)
				continue
			}
			refused = append(refused, full)
		}
	}
	scratch.Go(t, dir, "vet")
	t.Logf("%d woven, and %d refused: %v", len(woven), len(refused), refused)
	assert.Subset(t, woven, []string{"io/fs.FS", "context.Context", "net.Conn", "log/slog.Handler", "database/sql/driver.Value", "hash.Hash"})
	assert.Subset(t, refused, []string{"reflect.Type", "testing.TB", "cmp.Ordered", "go/ast.Expr"})
}
