package main

import (
	"context"
	"go/format"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/scratch"
)

// The tests run the program as a user does. That also spares it the race detector, under which
// type checking takes ten times as long.
var program string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "fxweave")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is temporary
	program = filepath.Join(dir, "fxweave.exe")
	if out, err := exec.CommandContext(context.Background(), "go", "build", "-o", program).CombinedOutput(); err != nil {
		log.Panicf("%v: %s", err, out)
	}
	m.Run()
}

// fxweave runs the command in the current folder.
func fxweave(args string) (status int, output string) {
	cmd := exec.CommandContext(context.Background(), program, strings.Fields(args)...)
	out, _ := cmd.CombinedOutput() // the status tells of any failure
	return cmd.ProcessState.ExitCode(), string(out)
}

func succeed(t *testing.T, args string) {
	t.Helper()
	status, output := fxweave("facade " + args)
	require.Zero(t, status, "%s: %s", args, output)
	require.Empty(t, output)
}

func fail(t *testing.T, args string) string {
	t.Helper()
	status, output := fxweave("facade " + args)
	assert.Equal(t, 1, status, "%s: %s", args, output)
	return output
}

func read(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(name)
	require.NoError(t, err)
	return string(content)
}

func enterAwkward(t *testing.T) {
	dir := scratch.Module(t)
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/awkward")))
	t.Chdir(dir)
}

func TestAwkwardInterfacesCompile(t *testing.T) {
	enterAwkward(t)
	requests := []string{
		"-type Embeds", "-type Names", "-type Iterators", "-type Generic", "-type Pointer", "-type Alias", "-type GenericAlias",
		"-type Defined", "-type Literal", "-type Empty", "-type store", "-type other.Open", "-type model.Reader",
		"-type io/fs.ReadDirFS -name Files -o files.go -method Open=query,Retry,mine", "-type Special -tags special",
		"-type Gathered -gather", "-type Gathered",
	}
	for _, request := range requests {
		succeed(t, request)
	}
	scratch.Go(t, ".", "vet", "./...")
	scratch.Go(t, ".", "vet", "-tags=special", ".")

	generated, err := filepath.Glob("*_weave.go")
	require.NoError(t, err)
	for _, name := range append(generated, "files.go", "gathered_gather.go") {
		content := read(t, name)
		formatted, err := format.Source([]byte(content))
		require.NoError(t, err)
		assert.Equal(t, string(formatted), content)
		assert.Regexp(t, `^// Code generated .* DO NOT EDIT\.\n`, content)
		assert.NotContains(t, content, "reflect")
	}
	for _, request := range requests[:4] { // now with the other generated files in the package
		succeed(t, request+" -check")
	}
	assert.Contains(t, read(t, "embeds_weave.go"), `{Name: "Read", Kind: handler2.KindQuery, Tags: []any{tags2.Retry{}, model2.Audited{}}}`,
		"a directive in another package")
	assert.Contains(t, read(t, "files.go"), `{Name: "Open", Kind: handler2.KindQuery, Tags: []any{tags2.Retry{}, mine{}}}`)
	assert.Contains(t, read(t, "iterators_weave.go"), `{Name: "Errors", Kind: handler2.KindStream}`)
	assert.Contains(t, read(t, "iterators_weave.go"), `{Name: "WithError", Kind: handler2.KindQuery}`)
	assert.Contains(t, read(t, "special_weave.go"), "\n//go:build special || other\n")

	for request, want := range map[string]string{
		"-type other.Leaky":     "other/other.go:18: Leaky cannot be implemented from outside its package, because private is not exported",
		"-type other.Inside":    "Secret is in example.com/app/other/internal/hidden, which this package may not import",
		"-type other.Anonymous": "because x is not exported",
		"-type Special":         "build constraints leave out [platform_linux_arm64.go special.go]: if it is there, give -tags",
	} {
		assert.Contains(t, fail(t, request), want)
	}
}

func TestFileOfOnePlatformGivesAFileOfThatPlatform(t *testing.T) {
	enterAwkward(t)
	t.Setenv("GOOS", "linux")
	t.Setenv("GOARCH", "arm64")
	succeed(t, "-type Platform")
	assert.Contains(t, read(t, "platform_weave_linux_arm64.go"), "\n//go:build linux && arm64\n")
}

const catalog = "package app\n\ntype Catalog interface {\n\tGet(sku string) int\n}\n\nvar _ = WeaveCatalog\n"

func TestStaleOrBrokenOutputDoesNotStopRegeneration(t *testing.T) {
	t.Chdir(scratch.Module(t))
	scratch.Write(t, ".", "catalog.go", catalog)
	assert.Contains(t, fail(t, "-type Catalog -check"), "catalog_weave.go is missing")
	succeed(t, "-type Catalog")
	want := read(t, "catalog_weave.go")

	scratch.Write(t, ".", "another_weave.go", "<<<<<<< ours\n")
	for _, old := range []string{
		strings.ReplaceAll(want, "Get", "Gone"), strings.Replace(want, "package app", "package moved", 1),
		strings.Replace(want, `"context"`, `"example.com/app/gone"`, 1), want[:len(want)/2], "<<<<<<< ours\n" + want, "", "\x00\xff",
	} {
		scratch.Write(t, ".", "catalog_weave.go", old)
		assert.Contains(t, fail(t, "-type Catalog -check"), "catalog_weave.go is out of date")
		assert.Equal(t, old, read(t, "catalog_weave.go"))
		succeed(t, "-type Catalog")
		assert.Equal(t, want, read(t, "catalog_weave.go"))
	}
	scratch.Write(t, ".", "catalog_weave.go", strings.ReplaceAll(want, "\n", "\r\n"))
	succeed(t, "-type Catalog -check")

	succeed(t, "-type io.Closer -name A")
	scratch.Write(t, ".", "catalog.go", strings.Replace(catalog, "package app", "package renamed", 1))
	succeed(t, "-type Catalog") // although the file that sorts first has the old name
}

func TestWhatIsNotItsOwnOutputIsLeftAlone(t *testing.T) {
	t.Chdir(scratch.Module(t))
	scratch.Write(t, ".", "catalog.go", catalog)
	for _, mine := range []string{"package app\n\nvar mine int\n", "package app\n\nfunc unfinished(\n"} {
		scratch.Write(t, ".", "mine.go", mine)
		assert.Contains(t, fail(t, "-type Catalog -o mine.go"), "so it may be yours")
		assert.Equal(t, mine, read(t, "mine.go"))
	}
	succeed(t, "-type io.Reader")
	assert.Contains(t, fail(t, "-type image/jpeg.Reader"), "reader_weave.go is the facade of io.Reader: give this one another -name")
}

func TestNoDirectiveIsLost(t *testing.T) {
	t.Chdir(scratch.Module(t))
	scratch.Write(t, ".", "admin.go", `package app

import "context"

type Plain interface{ Delete(context.Context, int) error }

type Admin interface {
	//fxweave:command adminOnly
	Delete(context.Context, int) error
}

type Both interface {
	Plain
	Admin
	Delete(context.Context, int) error
}

type adminOnly struct{}
type Public struct{}
`)
	succeed(t, "-type Both -method Delete=Retry")
	assert.Contains(t, read(t, "both_weave.go"), "Kind: handler.KindCommand, Tags: []any{adminOnly{}, tags.Retry{}}")
	assert.Contains(t, fail(t, "-type Both -gather"), "the directives of Delete would do nothing with -gather")
	assert.Contains(t, fail(t, "-type Plain -method Delete=Public"), "Public is both a built-in tag and a type of this package")

	scratch.Write(t, ".", "user/user.go", "//go:build user\n\npackage user\n\nimport _ \"example.com/app\"\n\ntype Cycle interface{}\n")
	assert.Contains(t, fail(t, "-tags user -type example.com/app/user.Cycle"), "which imports this package")
	scratch.Write(t, ".", "user/user.go", "//go:build user\n\npackage user\n\ntype Tagged interface{}\n")
	succeed(t, "-tags user -type example.com/app/user.Tagged")
	assert.Contains(t, read(t, "tagged_weave.go"), "\n//go:build user\n")
}

func TestFailureGivesFileLineAndCauseAndLeavesTheOldFile(t *testing.T) {
	t.Chdir(scratch.Module(t))
	scratch.Write(t, ".", "catalog.go", catalog)
	succeed(t, "-type Catalog")
	old := read(t, "catalog_weave.go")
	in := func(lines string) string { return "type Catalog interface {\n" + lines + "\n}" }
	for source, want := range map[string]string{
		in("Get() Missing"): "catalog.go:3: undefined: Missing",
		in("Missing"):       "catalog.go:3: undefined: Missing",
		in("Get(\n}"):       "catalog.go:4:1: expected ')'",
		"import \"example.com/app/gone\"\n" + in("Get() gone.Item"): "catalog.go:2: no required module provides package example.com/app/gone",
		"import \"example.com/app/gone\"\n" + in("gone.Store"):      "catalog.go:2: no required module provides package example.com/app/gone",
		"type Catalog struct{}":                                     "catalog.go:2: Catalog is not an interface",
		in("~int"):                                                  "catalog.go:2: Catalog is a constraint",
		"type Katalog interface{}":                                  "declares no type Catalog outside its tests; its interfaces are [Katalog]",
		in("Get()") + "\ntype CatalogGetArgs int":                   "catalog.go:5: CatalogGetArgs is declared here, and the generated code needs that name",
		in("//fxweave:comand\nGet()"):                               `catalog.go:3: "//fxweave:comand" is no directive`,
		in("//fxweave:tags Retyr\nGet()"):                           `catalog.go:3: "Retyr" is no tag: name one of Async,`,
		in("//fxweave:query\nGet() error"):                          "catalog.go:4: Get is declared a query, but returns no value",
		in("//fxweave:stream\nGet() []int"):                         "catalog.go:4: Get is declared a stream, so it must return just an iter.Seq",
		in("//fxweave:command\nGet() error"):                        "catalog.go:4: Get is a command with no context",
		in("//fxweave:skip Retry\nGet()"):                           "catalog.go:4: Get is skipped, so its tags would do nothing",
		in("//fxweave:query command\nGet() int"):                    "catalog.go:3: Get is declared both query and command",
		in("//fxweave:query\n\nGet() int"):                          "catalog.go:3: this directive is not in the comment of a method",
		in("//fxweave:query\nerror"):                                "catalog.go:3: this directive is not in the comment of a method",
		"//fxweave:query\n" + in("Get() int"):                       "catalog.go:2: this directive is not in the comment of a method",
	} {
		scratch.Write(t, ".", "catalog.go", "package app\n"+source+"\n")
		assert.Contains(t, fail(t, "-type Catalog"), want)
		assert.Equal(t, old, read(t, "catalog_weave.go"))
	}

	scratch.Write(t, ".", "catalog.go", catalog)
	for args, want := range map[string]string{
		"-type Catalog -gather":            "catalog.go:4: Get cannot be bound to a handler",
		"-type Catalog -method Got=query":  "-method Got: Catalog has no such method",
		"-type Catalog -method Get=cached": `-method Get=cached: "cached" is no tag`,
		"-type Catalog[int]":               "has type arguments: leave them out",
		"-type A,B":                        "is not the name of one interface",
		"-type fs.FS":                      "give its whole import path, as in io/fs.FS",
		"-type Catalog -o ../x.go":         "is not a .go file in this folder",
	} {
		assert.Contains(t, fail(t, args), want)
	}
}

func TestEmptyFolderGetsAPackageOfItsName(t *testing.T) {
	dir := filepath.Join(scratch.Module(t), "proxies")
	require.NoError(t, os.Mkdir(dir, 0o755))
	t.Chdir(dir)
	succeed(t, "-type go.uber.org/fx.Lifecycle") // of another module
	succeed(t, "-type go.uber.org/fx.Lifecycle -check")
	assert.Contains(t, read(t, "lifecycle_weave.go"), "\npackage proxies\n")
	scratch.Go(t, ".", "vet")

	t.Chdir(t.TempDir())
	scratch.Write(t, ".", "catalog.go", catalog)
	assert.Contains(t, fail(t, "-type Catalog"), "go.mod file not found")
}

func TestRunsFromGoGenerateAsATool(t *testing.T) {
	dir := scratch.Module(t)
	scratch.Go(t, dir, "mod", "edit", "-tool=github.com/fxweave/fxweave/cmd/fxweave")
	scratch.Write(t, dir, "catalog.go", catalog+"\n//go:generate go tool fxweave facade -type Catalog\n")
	scratch.Go(t, dir, "generate")
	scratch.Go(t, dir, "vet")
	assert.FileExists(t, filepath.Join(dir, "catalog_weave.go"))
}

func TestCommandLine(t *testing.T) {
	for args, want := range map[string]string{"-h": "fxweave vet PACKAGES", "help": "fxweave scan", "facade -h": "//fxweave:command", "scan -h": "-exclude"} {
		status, output := fxweave(args)
		assert.Zero(t, status)
		assert.Contains(t, output, want)
	}
	for _, args := range []string{"", "weave", "facade", "facade Catalog", "facade -typo Catalog", "facade -type Catalog -method Get"} {
		status, output := fxweave(args)
		assert.Equal(t, 2, status, args)
		assert.Contains(t, output, "fxweave facade -type")
	}
}

func TestGeneratedFilesOfThisModuleAreUpToDate(t *testing.T) {
	checked := 0
	for _, source := range []string{"internal/sample/sample.go", "../../examples/facade/catalog.go"} {
		for line := range strings.Lines(read(t, source)) {
			if args, ok := strings.CutPrefix(line, "//go:generate go run github.com/fxweave/fxweave/cmd/fxweave facade "); ok {
				checked++
				t.Run(strings.TrimSpace(args), func(t *testing.T) {
					t.Chdir(filepath.Dir(source))
					succeed(t, args+" -check")
				})
			}
		}
	}
	assert.Greater(t, checked, 3)
	t.Chdir("../../examples/quickstart")
	assert.Empty(t, scanned(t, 0, "-method Place=command -check"))
}
