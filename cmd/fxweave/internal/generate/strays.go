package generate

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// checkStrays refuses a directive in the declaration of the subject, or of an interface that it
// has a method from, that is in no method's comment and so would have no effect.
func (u *unit) checkStrays() error {
	objects := []types.Object{u.subject.TypeName}
	for _, m := range declarationsIn(u.subject.iface) {
		objects = append(objects, m)
	}
	for _, obj := range objects {
		if _, file := u.fileOf(obj); file != nil {
			if stray := strayNear(file, obj.Pos()); stray != nil {
				return u.errorAt(stray.Pos(), "this directive is not in the comment of a method: put it on the line above one, or use -method")
			}
		}
	}
	return nil
}

func strayNear(file *ast.File, pos token.Pos) *ast.Comment {
	var from, to token.Pos
	var attached []*ast.Comment
	ast.Inspect(file, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.GenDecl:
			if node.Pos() > pos || pos > node.End() {
				return false
			}
			from, to = cmp.Or(posOf(node.Doc), node.Pos()), node.End()
		case *ast.Field:
			if len(node.Names) > 0 {
				attached = append(attached, commentsOf(node)...)
			}
		}
		return true
	})
	for _, group := range file.Comments {
		for _, c := range group.List {
			if _, ok := directiveIn(c); ok && from <= c.Pos() && c.Pos() <= to && !slices.Contains(attached, c) {
				return c
			}
		}
	}
	return nil
}

func posOf(doc *ast.CommentGroup) token.Pos {
	if doc == nil {
		return token.NoPos
	}
	return doc.Pos()
}
