package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/scratch"
)

const scanOrders = "scan -method Get*=query -method Create*=command"

// runIn runs the command in a folder of the module, and it must succeed.
func runIn(t *testing.T, dir, args string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, strings.Fields(args)...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s: %s", args, out)
}

// enterVetModule makes a module of testdata/vet, with its generated files, and makes that the current folder.
func enterVetModule(t *testing.T) {
	t.Helper()
	dir := scratch.Module(t)
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/vet")))
	for stub, path := range map[string]string{"stubs/gorm": "gorm.io/gorm", "stubs/sqlx": "github.com/jmoiron/sqlx"} {
		scratch.Write(t, dir, stub+"/go.mod", "module "+path+"\n\ngo 1.26\n")
		scratch.Go(t, dir, "mod", "edit", "-require="+path+"@v1.0.0", "-replace="+path+"=./"+stub)
	}
	t.Chdir(dir)
	runIn(t, "catalog", "facade -type Catalog -method Stock=query")
	runIn(t, "catalog", "facade -type Shelf -method Fill=command,Retry")
	runIn(t, "catalog", "facade -type Till")
	runIn(t, "cmd/server", scanOrders)
}

// goVet returns the lines that go vet prints, less its headings.
func goVet(t *testing.T, pattern string) (status int, lines []string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", "vet", "-vettool="+program, pattern)
	out, _ := cmd.CombinedOutput() // the status tells of any failure
	return cmd.ProcessState.ExitCode(), slices.DeleteFunc(linesIn(string(out)), func(line string) bool { return strings.HasPrefix(line, "#") })
}

func linesIn(output string) []string {
	return strings.FieldsFunc(output, func(r rune) bool { return r == '\n' })
}

// change replaces a text in a file until the test ends.
func change(t *testing.T, name, from, to string) {
	t.Helper()
	old := read(t, name)
	require.Contains(t, old, from)
	scratch.Write(t, ".", name, strings.Replace(old, from, to, 1))
	t.Cleanup(func() { scratch.Write(t, ".", name, old) })
}

// assertWanted compares findings with the comments of the form "// want some of the message".
func assertWanted(t *testing.T, findings []string) {
	t.Helper()
	findings = slices.Clone(findings)
	require.NoError(t, filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" {
			return err
		}
		for n, line := range strings.Split(read(t, path), "\n") {
			for _, want := range strings.Split(line, " // want ")[1:] {
				at := fmt.Sprintf("%s:%d:", path, n+1)
				found := slices.IndexFunc(findings, func(f string) bool { return strings.HasPrefix(f, at) && strings.Contains(f, want) })
				if assert.NotEqual(t, -1, found, "missed: %s %s", at, want) {
					findings = slices.Delete(findings, found, found+1)
				}
			}
		}
		return nil
	}))
	assert.Empty(t, findings, "false alarms")
}

func TestVet(t *testing.T) {
	enterVetModule(t)

	t.Run("both drivers find each mistake once, and nothing else", func(t *testing.T) {
		status, output := fxweave("vet ./...")
		assert.Equal(t, 1, status)
		assertWanted(t, linesIn(output))

		status, lines := goVet(t, "./...")
		assert.Equal(t, 1, status)
		assert.ElementsMatch(t, linesIn(output), lines)
	})

	t.Run("a library with unused facades passes", func(t *testing.T) {
		status, output := fxweave("vet ./catalog ./cmd/plain ./orders")
		assert.Zero(t, status)
		assert.Empty(t, output)
	})

	t.Run("two programs report a mistake once", func(t *testing.T) {
		require.NoError(t, os.CopyFS("cmd/second", os.DirFS("cmd/server")))
		t.Cleanup(func() { assert.NoError(t, os.RemoveAll("cmd/second")) })
		_, one := fxweave("vet ./cmd/server")
		_, both := fxweave("vet ./cmd/server ./cmd/second")
		assert.Contains(t, one, "orders/orders.go")
		assert.Equal(t, one, both)
	})

	const catalog, server, worker = "catalog/catalog.go", "cmd/server/main.go", "cmd/worker/main.go"
	for _, c := range []struct{ name, file, from, to, vet, want string }{
		{"another kind", catalog, "//fxweave:query", "//fxweave:command", "./catalog", `catalog_weave.go is stale, since Price is now declared command: run fxweave facade again`},
		{"a tag less", catalog, "//fxweave:tags Retry", "//", "./catalog", `Reprice is no longer declared Retry`},
		{"no longer skipped", catalog, "//fxweave:skip", "", "./catalog", `String is no longer declared skip`},
		{"a parameter's name", catalog, "sku string", "code string", "./catalog", `the parameters of Price have other names`},
		{"a method more", catalog, "Shelf interface {", "Shelf interface {\nLen() int", "./catalog", `(?m)^catalog/shelf_weave.go:\d+:\d+: .* no longer compiles: run fxweave facade again`},
		{"a concrete type's method", catalog, "Close()", "Shut()", "./catalog", `the methods of Till have changed`},
		{"a concrete type's kind", catalog, "//fxweave:command\nfunc", "//fxweave:skip\nfunc", "./catalog", `Ring is now declared skip`},
		{"a scanned directive", "orders/orders.go", "tags Retry", "tags LogPayload", "./cmd/server", `woven_gen.go is stale, .*: run fxweave scan again`},
		{"Woven unused", server, "Woven()...", "", "./cmd/server", `woven_gen.go:\d+:6: .* add fxweave.Decorate\(Woven\(\)...\)`},
		{"a facade unused", worker, "catalog.WeaveCatalog(), ", "", "./cmd/worker", `catalog_weave.go:\d+:6: WeaveCatalog\(\) is never given to Decorate`},
		{"a type error", worker, "fxweave.Module", "missing", "./cmd/worker", `cmd/worker does not load, so it was not checked:\n.*undefined: missing`},
		{"a broken import", catalog, "return 0, nil", "return", "./cmd/worker", `cmd/worker imports a package that does not load`},
	} {
		t.Run(c.name, func(t *testing.T) {
			change(t, c.file, c.from, c.to)
			status, output := fxweave("vet " + c.vet)
			assert.Equal(t, 1, status)
			assert.Regexp(t, c.want, output)
		})
	}

	t.Run("go vet names the fix for a file that does not compile", func(t *testing.T) {
		change(t, catalog, "Shelf interface {", "Shelf interface {\nLen() int")
		status, lines := goVet(t, "./catalog")
		assert.Equal(t, 1, status)
		assert.Contains(t, strings.Join(lines, "\n"), "shelf_weave.go is stale, since it no longer compiles: run fxweave facade again")
	})

	for args, want := range map[string]string{
		"./missing":                "./missing does not load",
		"example.com/app/none/...": "matches no package",
		"fmt":                      "fmt is not in the main module",
		"store/store.go":           "it checks packages, not files",
	} {
		t.Run("refuses "+args, func(t *testing.T) {
			status, output := fxweave("vet " + args)
			assert.Equal(t, 1, status)
			assert.Contains(t, output, want)
		})
	}
}
