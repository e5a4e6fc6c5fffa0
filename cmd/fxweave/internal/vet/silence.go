package vet

import (
	"go/ast"
	"go/token"
	"strings"
)

// silencedLines tells which lines of file have a //fxweave:ignore comment, at their end or in the
// comment above them. All lines of another tool's generated file are silenced: no one can mend them.
func silencedLines(fset *token.FileSet, file *ast.File) func(line int) bool {
	if ast.IsGenerated(file) && generatorOf(file) == "" && !isCgo(file) {
		return func(int) bool { return true }
	}
	lineOf := func(pos token.Pos) int { return fset.Position(pos).Line }
	silenced := map[int]bool{}
	for _, group := range file.Comments {
		for _, c := range group.List {
			if !isIgnore(directiveIn(c)) {
				continue
			}
			line := lineOf(c.Pos())
			followsCode := contains(file, func(n ast.Node) bool {
				return n.Pos() < group.Pos() && (lineOf(n.Pos()) == line || n.End() <= group.Pos() && lineOf(n.End()) == line)
			})
			if !followsCode {
				line = lineOf(group.End()) + 1
			}
			silenced[line] = true
		}
	}
	return func(line int) bool { return silenced[line] }
}

func isIgnore(words []string) bool {
	return len(words) > 0 && strings.TrimSuffix(words[0], ":") == "ignore"
}

// isCgo reports whether file is the user's own, as cgo has rewritten it.
func isCgo(file *ast.File) bool { return strings.Contains(file.Comments[0].Text(), "cmd/cgo") }

// placeOf returns the place of pos. A comment silences it there, or at any of the other positions.
func (r *reader) placeOf(pos token.Pos, others ...token.Pos) place {
	position := r.fset.Position(pos)
	at := place{File: position.Filename, Line: position.Line, Column: position.Column}
	for _, pos := range append(others, pos) {
		if silenced := r.silenced[r.fset.File(pos)]; silenced != nil && silenced(r.fset.Position(pos).Line) {
			at.Silenced = true
		}
	}
	return at
}

// placeOfCall returns the place of the called name, which in a chain of calls may be lines below the start.
func (r *reader) placeOfCall(call *ast.CallExpr) place {
	if selector, ok := ast.Unparen(call.Fun).(*ast.SelectorExpr); ok && r.Selections[selector] != nil {
		return r.placeOf(selector.Sel.Pos(), call.Pos())
	}
	return r.placeOf(call.Pos())
}
