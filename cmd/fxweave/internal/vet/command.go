package vet

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"go/token"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/checker"
	"golang.org/x/tools/go/packages"
)

const usage = `Usage: fxweave vet [-tags TAGS] [PACKAGES]

It finds the mistakes that start-up cannot see, and prints each as file:line:column: message.
Include the main packages, as ./... does: often only they show what is woven.

A comment //fxweave:ignore, on the line of a finding or above it, silences the finding.

It also runs as

	go vet -vettool=$(which fxweave) ./...

Flags:
`

// Main runs "fxweave vet" with the arguments after "vet". It returns the exit status: 1 for a
// finding or a package that does not load, and 2 for a wrong command line.
func Main(args []string, stdout, stderr io.Writer) int {
	flags := flag.NewFlagSet("fxweave vet", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Usage = func() {
		_, _ = io.WriteString(stderr, usage)
		flags.PrintDefaults()
	}
	tags := flags.String("tags", "", "build `tags`, separated by commas")
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}

	found, err := check(flags.Args(), *tags)
	slices.SortFunc(found, func(a, b finding) int {
		return cmp.Or(cmp.Compare(a.At.File, b.At.File), a.At.Line-b.At.Line, a.At.Column-b.At.Column, cmp.Compare(a.Message, b.Message))
	})
	for _, f := range slices.Compact(found) { // two programs may show the same mistake
		_, _ = fmt.Fprintln(stdout, f)
	}
	if err != nil {
		_, _ = fmt.Fprintln(stderr, "fxweave vet:", err)
	}
	if err != nil || len(found) > 0 {
		return 1
	}
	return 0
}

func (f finding) String() string {
	name := f.At.File
	if dir, err := os.Getwd(); err == nil {
		name = strings.TrimPrefix(name, dir+string(filepath.Separator))
	}
	return fmt.Sprintf("%s:%d:%d: %s", name, f.At.Line, f.At.Column, f.Message)
}

func placeAt(p token.Position) place { return place{File: p.Filename, Line: p.Line, Column: p.Column} }

// check returns the findings in the packages that load, and an error for the others.
func check(patterns []string, tags string) (found []finding, _ error) {
	named, all, err := load(patterns, tags)
	if err != nil {
		return nil, err
	}
	var errs []error
	for _, p := range all {
		found, errs = append(found, staleAndBroken(p)...), append(errs, whyBroken(p))
	}
	named = slices.DeleteFunc(named, func(p *packages.Package) bool { return p.IllTyped })

	// The analyzer needs no facts of other modules, and their packages have no syntax.
	for _, p := range all {
		maps.DeleteFunc(p.Imports, func(_ string, imported *packages.Package) bool { return !slices.Contains(all, imported) })
	}
	graph, err := checker.Analyze([]*analysis.Analyzer{newAnalyzer()}, named, nil)
	if err != nil {
		return nil, err
	}
	for _, action := range graph.Roots {
		errs = append(errs, action.Err)
		for _, d := range action.Diagnostics {
			found = append(found, finding{placeAt(action.Package.Fset.Position(d.Pos)), d.Message})
		}
	}
	return found, errors.Join(errs...)
}

// load returns the packages that the patterns name, and those along with all that they import from the
// user's module. Only these are parsed; the types of other modules come from the build cache.
func load(patterns []string, tags string) (named, all []*packages.Package, _ error) {
	config := &packages.Config{Mode: packages.NeedName | packages.NeedFiles | packages.NeedImports | packages.NeedDeps | packages.NeedModule}
	if tags != "" {
		config.BuildFlags = []string{"-tags=" + tags}
	}
	listed, err := packages.Load(config, patterns...)
	if err != nil {
		return nil, nil, err
	} else if len(listed) == 0 {
		return nil, nil, fmt.Errorf("%s matches no package", strings.Join(patterns, " "))
	}
	inModule := func(p *packages.Package) bool { return p.Module != nil && p.Module.Main }
	for _, p := range listed {
		if p.PkgPath == namedFiles {
			return nil, nil, errors.New("it checks packages, not files: name their folder, or ./... for all")
		} else if !inModule(p) && len(p.Errors) == 0 {
			return nil, nil, fmt.Errorf("%s is not in the main module: run fxweave vet in the module that has it", p.PkgPath)
		}
	}
	var paths []string
	for p := range packages.Postorder(listed) {
		if inModule(p) || slices.Contains(listed, p) {
			paths = append(paths, p.ID)
		}
	}

	config.Mode = packages.LoadSyntax | packages.NeedModule
	if all, err = packages.Load(config, paths...); err != nil {
		return nil, nil, err
	}
	for _, p := range all {
		if slices.ContainsFunc(listed, func(l *packages.Package) bool { return l.ID == p.ID }) {
			named = append(named, p)
		}
	}
	return named, all, nil
}

// whyBroken returns nil for a package that loads.
func whyBroken(p *packages.Package) error {
	errs := slices.Clone(p.Errors)
	if len(p.TypeErrors) > 0 { // the go command says the same again
		errs = slices.DeleteFunc(errs, func(e packages.Error) bool { return strings.HasPrefix(e.Msg, "# ") })
	}
	var lines strings.Builder
	for _, e := range errs {
		fmt.Fprintf(&lines, "\n\t%s", strings.TrimPrefix(e.Error(), "-: "))
	}
	switch {
	case len(errs) > 0:
		return fmt.Errorf("%s does not load, so it was not checked:%s", p.ID, &lines)
	case p.IllTyped:
		return fmt.Errorf("%s imports a package that does not load, so it was not checked", p.ID)
	}
	return nil
}

// staleAndBroken finds the generated files that do not compile, where nothing else is to blame.
func staleAndBroken(p *packages.Package) (found []finding) {
	for _, imported := range p.Imports {
		if imported.IllTyped && len(imported.GoFiles) > 0 {
			return nil
		}
	}
	if slices.ContainsFunc(p.Errors, func(e packages.Error) bool { return e.Kind == packages.ParseError }) {
		return nil
	}
	for _, file := range p.Syntax {
		for _, e := range p.TypeErrors {
			if generator := generatorOf(file); generator != "" && within(e.Pos, file) {
				found = append(found, stale(placeAt(p.Fset.Position(e.Pos)), generator, notCompiling))
				break
			}
		}
	}
	return found
}

const notCompiling = "it no longer compiles"
