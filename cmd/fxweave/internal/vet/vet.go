// Package vet finds the mistakes that start-up cannot see.
//
// A service's package seldom shows that the service is woven: only main does. So the work has two
// steps. A reader turns each package of the user's module into a summary, which is plain data and
// is handed to the package's importers as a fact. The checks then run on a program: the summaries of
// one package and of all that it imports. A finding is reported by the first package whose program
// shows it, at the line of the mistake, which may be in another package.
package vet

import (
	"fmt"
	"go/ast"
	"go/token"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
)

const module = "github.com/fxweave/fxweave"

func newAnalyzer() *analysis.Analyzer {
	return &analysis.Analyzer{
		Name:      "fxweave",
		Doc:       "find the mistakes in the use of fxweave that start-up cannot see",
		Run:       analyze,
		FactTypes: []analysis.Fact{new(fact)},
	}
}

// fact is what a package hands to its importers. It repeats what the package was handed itself,
// because go vet passes on only the facts of direct imports.
type fact struct {
	Summaries []*summary
	Reported  []finding
}

func (*fact) AFact() {}

type finding struct {
	At      place
	Message string
}

func findingAt(at place, format string, args ...any) finding {
	return finding{at, fmt.Sprintf(format, args...)}
}

// place is a position that means the same in every process.
type place struct {
	File         string
	Line, Column int
	Silenced     bool
}

// in returns p as a position of fset, which need not have p's file.
func (p place) in(fset *token.FileSet) token.Pos {
	file := fset.AddFile(p.File, -1, 1)
	file.AddLineColumnInfo(0, p.File, p.Line, p.Column)
	return file.Pos(0)
}

func analyze(pass *analysis.Pass) (any, error) {
	files := slices.DeleteFunc(slices.Clone(pass.Files), func(f *ast.File) bool {
		return strings.HasSuffix(pass.Fset.File(f.FileStart).Name(), "_test.go")
	})
	if len(files) == 0 || !isUsers(pass) {
		return nil, nil
	}

	summaries, out := map[string]*summary{}, new(fact)
	reported := map[finding]bool{}
	isNew := func(f finding) bool {
		if reported[f] || f.At.Silenced {
			return false
		}
		reported[f], out.Reported = true, append(out.Reported, f)
		return true
	}
	for _, imported := range pass.Pkg.Imports() {
		var in fact
		pass.ImportPackageFact(imported, &in)
		for _, s := range in.Summaries {
			summaries[s.Path] = s
		}
		for _, f := range in.Reported {
			isNew(f)
		}
	}

	r := newReader(pass, files, summaries)
	r.read()
	for _, path := range slices.Sorted(maps.Keys(summaries)) {
		out.Summaries = append(out.Summaries, summaries[path])
	}
	p := newProgram(out.Summaries, pass.Pkg.Name() == "main")
	for _, f := range slices.Concat(r.staleFiles(), p.misplaced(), p.lostContexts(), p.wrongBusCalls(),
		p.nearMarkers(), p.unusedFacades(), p.selfCalls(), p.concreteConsumers()) {
		if isNew(f) {
			pass.Report(analysis.Diagnostic{Pos: f.At.in(pass.Fset), Message: f.Message})
		}
	}
	pass.ExportPackageFact(out)
	return nil, nil
}

// isUsers is false of the standard library, which has no module, and of dependencies, which have a version.
func isUsers(pass *analysis.Pass) bool {
	return pass.Pkg.Path() == namedFiles || pass.Module != nil && pass.Module.Path != "" && pass.Module.Version == ""
}

// namedFiles is the path of the package that the go command makes of a list of files.
const namedFiles = "command-line-arguments"
