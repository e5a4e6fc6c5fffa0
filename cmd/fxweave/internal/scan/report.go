package scan

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strings"
)

// report has a line for each provider, in the order of their places, and the notes on a service under its first.
func (s *scanner) report(services int) string {
	providers := slices.Clone(s.providers)
	slices.SortStableFunc(providers, func(a, b *provider) int {
		p, q := s.program.Fset.Position(a.pos), s.program.Fset.Position(b.pos)
		return cmp.Or(cmp.Compare(p.Filename, q.Filename), cmp.Compare(p.Offset, q.Offset))
	})
	var b strings.Builder
	seen, woven := map[string]bool{}, 0
	for _, p := range providers {
		line := s.position(p.pos) + ": "
		if p.typ != nil {
			line += short(p.typ) + ": "
		}
		if p.service == nil {
			line += "left: " + p.verdict
		} else {
			line += "woven as " + p.service.name + ": " + p.service.summary()
		}
		if seen[line] { // a function with a call of Provide in it was called twice
			continue
		}
		seen[line] = true
		b.WriteString(line + "\n")
		if p.service == nil && s.hasIdleDirectives(p.typ) {
			b.WriteString("\tits directives have no effect on this value: it gets no transaction, and no guard\n")
		}
		if p.service != nil {
			for _, note := range p.service.notes {
				b.WriteString("\t" + note + "\n")
			}
			woven, p.service.notes = woven+1, nil
		}
	}
	fmt.Fprintf(&b, "providers: %d woven, %d left; interfaces woven: %d\n", woven, len(seen)-woven, services)
	for _, a := range s.uses.assertions {
		if line := s.position(a.pos); services > 0 && !a.traced && isType(a.operand, "context", "Context") && !seen[line] {
			seen[line] = true
			fmt.Fprintf(&b, "note: %s: a woven method's context wraps its caller's, and is never a %s: use ctx.Value\n", line, short(a.target))
		}
	}
	if own := s.program.Own; own.Imports[fxPath] == nil && own.Imports[digPath] == nil && own.Imports[ourPath] == nil {
		b.WriteString("note: this package uses neither Fx nor dig: pass Woven() on, or delete the file and scan in the package that calls fx.New\n")
	}
	return b.String()
}

// hasIdleDirectives reports whether t, which is left, is an interface with directives and no facade of its own.
func (s *scanner) hasIdleDirectives(t types.Type) bool {
	named, ok := t.(*types.Named)
	if !ok || !types.IsInterface(t) || s.uses.woven.At(t) != nil || s.uses.woven.At(named.Origin()) != nil {
		return false
	}
	for method := range t.Underlying().(*types.Interface).Methods() {
		_, file := s.find(method.Pos())
		if file == nil {
			continue
		}
		for node := range ast.Preorder(file) {
			if field, ok := node.(*ast.Field); ok && field.Pos() == method.Pos() && field.Doc != nil && slices.ContainsFunc(field.Doc.List, isDirective) {
				return true
			}
		}
	}
	return false
}

func isDirective(c *ast.Comment) bool { return strings.HasPrefix(c.Text, "//fxweave:") }

func (s *service) summary() string {
	var parts []string
	for _, kind := range [][3]string{
		{"command", "command", "commands"}, {"query", "query", "queries"}, {"stream", "stream", "streams"},
		{"", "method with no kind", "methods with no kind"}, {"skip", "skipped", "skipped"},
	} {
		if n := s.counts[kind[0]]; n > 0 {
			parts = append(parts, fmt.Sprint(n, " ", kind[min(n, 2)]))
		}
	}
	return strings.Join(parts, ", ")
}

// position is relative to the folder of the scan, as the compiler's would be.
func (s *scanner) position(pos token.Pos) string {
	at := s.program.Fset.Position(pos)
	return fmt.Sprintf("%s:%d", s.relative(at.Filename), at.Line)
}

func (s *scanner) folderOf(t *types.Named) string {
	if folder := s.relative(filepath.Dir(s.program.Fset.Position(t.Obj().Pos()).Filename)); folder != "." {
		return folder
	}
	return "this folder"
}

func (s *scanner) relative(path string) string {
	if relative, err := filepath.Rel(s.program.Own.Dir, path); err == nil {
		return relative
	}
	return path
}
