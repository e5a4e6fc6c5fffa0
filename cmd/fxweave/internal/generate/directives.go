package generate

import (
	"cmp"
	"errors"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/tools/go/packages"
)

// directives are what has been declared of one method.
type directives struct {
	kind string   // command, query, stream, skip, or none
	tags []string // as the output names their types

	noTransaction bool
}

func builtInTags() []string {
	return []string{"Async", "Inbox", "LogExecutionTime", "LogPayload", "NoTransaction", "Public", "Retry", "Sequenced"}
}

func isKind(word string) bool {
	return slices.Contains([]string{"command", "query", "stream", "skip"}, word)
}

func wordsOf(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

// directiveIn also takes one with a space after the slashes, rather than pass it over.
func directiveIn(c *ast.Comment) (words []string, ok bool) {
	text, ok := strings.CutPrefix(strings.TrimLeft(strings.TrimSuffix(c.Text, "*/"), "/* \t"), "fxweave:")
	text, _, _ = strings.Cut(text, "//")
	return wordsOf(text), ok
}

// readDirectives reads the flag for m if there is one, and otherwise its comment.
func (u *unit) readDirectives(m *method, flag string) error {
	if flag != "" {
		if err := u.apply(m, wordsOf(flag), u.own, u.own.Syntax...); err != nil {
			return fmt.Errorf("-method %s=%s: %w", m.Name(), flag, err)
		}
	} else if err := u.readComment(m); err != nil {
		return err
	}
	if err := m.checkKind(); err != nil {
		return u.errorAt(m.Pos(), "%s %w", m.Name(), err)
	}
	return nil
}

func (u *unit) readComment(m *method) error {
	p, file := u.fileOf(m.Func)
	if file == nil {
		return nil
	}
	field, _ := declarationOf(file, m.Pos()).(*ast.Field)
	for _, c := range commentsOf(field) {
		words, ok := directiveIn(c)
		var err error
		switch {
		case !ok:
		case len(words) > 1 && words[0] == "tags":
			err = u.apply(m, words[1:], p, file)
		case len(words) > 0 && isKind(words[0]):
			err = u.apply(m, words, p, file)
		default:
			err = fmt.Errorf("%q is no directive: write //fxweave:command, query, stream, skip, or tags and some names", c.Text)
		}
		if err != nil {
			return u.errorAt(c.Pos(), "%w", err)
		}
	}
	return nil
}

func commentsOf(field *ast.Field) (all []*ast.Comment) {
	if field == nil {
		return nil
	}
	for _, group := range []*ast.CommentGroup{field.Doc, field.Comment} {
		if group != nil {
			all = append(all, group.List...)
		}
	}
	return all
}

func (u *unit) apply(m *method, words []string, p *packages.Package, files ...*ast.File) error {
	for _, word := range words {
		switch builtIn := strings.TrimPrefix(word, "tags."); {
		case isKind(word) && m.kind != "":
			return fmt.Errorf("%s is declared both %s and %s: keep one", m.Name(), m.kind, word)
		case isKind(word):
			m.kind = word
		case slices.Contains(builtInTags(), builtIn):
			m.tags, m.noTransaction = append(m.tags, u.ours("tags", builtIn)), m.noTransaction || builtIn == "NoTransaction"
		default:
			tag, err := u.ownTag(word, p, files)
			if err != nil {
				return err
			}
			m.tags = append(m.tags, tag)
		}
	}
	return nil
}

func (u *unit) ownTag(word string, p *packages.Package, files []*ast.File) (string, error) {
	path, name := Request{Type: word}.split()
	if path != "" {
		p = u.packageNamed(path, p, files...)
	}
	if p != nil {
		if obj, ok := p.Types.Scope().Lookup(name).(*types.TypeName); ok {
			generic, _ := obj.Type().(interface{ TypeParams() *types.TypeParamList })
			if _, isStruct := obj.Type().Underlying().(*types.Struct); isStruct && generic.TypeParams().Len() == 0 {
				return u.objectText(obj), u.whyHidden(obj)
			}
		}
	}
	return "", fmt.Errorf("%q is no tag: name one of %s, or a struct type of this package or of one that the file imports",
		word, strings.Join(builtInTags(), ", "))
}

func (m *method) checkKind() error {
	switch {
	case m.kind == "skip" && len(m.tags) > 0:
		return errors.New("is skipped, so its tags would do nothing: remove one or the other")
	case m.kind == "stream" && m.items == nil:
		return errors.New("is declared a stream, so it must return just an iter.Seq or an iter.Seq2")
	case m.items != nil && (m.kind == "query" || m.kind == "command"):
		return fmt.Errorf("returns an iterator, so it cannot be a %s: declare it a stream", m.kind)
	case m.kind == "query" && len(m.values) == 0:
		return errors.New("is declared a query, but returns no value: declare it a command")
	case m.kind == "command" && m.context < 0 && !m.noTransaction:
		return errors.New("is a command with no context, so it could not reach its transaction: give it one, or the tag NoTransaction")
	}
	return nil
}

// checkStrays refuses a directive in the declaration of the subject, or of an interface that it
// has a method from, that is in no method's comment and so would have no effect.
func (u *unit) checkStrays() error {
	objects := []types.Object{u.subject.TypeName}
	for m := range u.subject.iface.Methods() {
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
