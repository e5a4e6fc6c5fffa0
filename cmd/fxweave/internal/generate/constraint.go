package generate

import (
	"go/build"
	"go/build/constraint"
	"io"
	"path/filepath"
	"strings"
)

// constraintOf returns the go:build line and the platform suffix, such as "_linux", of the file
// that declares s, if that is in the package of the output.
func (w *workspace) constraintOf(s *subject) (line, platform string) {
	p, file := w.fileOf(s.TypeName)
	if p != w.own {
		return "", ""
	}
	var terms []constraint.Expr
	for _, group := range file.Comments {
		for _, c := range group.List {
			if expr, err := constraint.Parse(c.Text); err == nil && c.Pos() < file.Package && constraint.IsGoBuild(c.Text) {
				terms = append(terms, expr)
			}
		}
	}
	name := strings.TrimSuffix(filepath.Base(w.fset.Position(file.Package).Filename), ".go")
	for _, tag := range platformOf(name) { // in the line too, since -o may leave the suffix out
		platform, terms = platform+"_"+tag, append(terms, &constraint.TagExpr{Tag: tag})
	}
	if len(terms) == 0 {
		return "", ""
	}
	all := terms[0]
	for _, term := range terms[1:] {
		all = &constraint.AndExpr{X: all, Y: term}
	}
	return "//go:build " + all.String(), platform
}

// platformOf returns the operating system and the architecture that end a file's name. Only
// go/build knows their names, and tells by refusing a file.
func platformOf(name string) []string {
	matches := func(name, goarch string) bool {
		nowhere := build.Context{GOOS: "none", GOARCH: goarch, OpenFile: func(string) (io.ReadCloser, error) {
			return io.NopCloser(strings.NewReader("package p")), nil
		}}
		match, _ := nowhere.MatchFile("", name+".go")
		return match
	}
	parts := strings.Split(name, "_")
	last := len(parts) - 1
	switch {
	case matches(name, "none"):
		return nil
	case matches(name, parts[last]): // the last part was all that stood in the way
		return parts[last:]
	}
	return parts[last-1:]
}
