package generate

import (
	"errors"
	"fmt"
	"go/ast"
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

// IsKind reports whether word, in a directive or a rule, is a kind and not a tag.
func IsKind(word string) bool {
	return slices.Contains([]string{"command", "query", "stream", "skip"}, word)
}

func wordsOf(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

// directiveIn also takes one with a space after the slashes, rather than pass it over.
func directiveIn(c *ast.Comment) (words []string, ok bool) {
	text, ok := strings.CutPrefix(strings.TrimLeft(strings.TrimSuffix(c.Text, "*/"), "/* \t"), "fxweave:")
	text, _, _ = strings.Cut(text, "//")
	return wordsOf(text), ok && !strings.HasPrefix(text, "ignore") // which is for fxweave vet
}

// readDirectives reads every comment on m, and then the flags for it.
func (u *unit) readDirectives(m *method, fromFlags func(*method) error) error {
	for _, declared := range declarationsIn(u.subject.iface) {
		if declared.Id() == m.Id() {
			if err := u.readComment(m, declared); err != nil {
				return err
			}
		}
	}
	if err := fromFlags(m); err != nil {
		return err
	}
	if err := m.checkKind(); err != nil {
		return u.errorAt(m.Pos(), "%s %w", m.Name(), err)
	}
	return nil
}

// declarationsIn returns each declaration of a method of t. Several of the interfaces that it
// embeds may declare the same one, and the type checker keeps only the first.
func declarationsIn(t *types.Interface) []*types.Func {
	all := slices.Collect(t.ExplicitMethods())
	for embedded := range t.EmbeddedTypes() {
		if inner, ok := embedded.Underlying().(*types.Interface); ok {
			all = append(all, declarationsIn(inner)...)
		}
	}
	return all
}

func (u *unit) readComment(m *method, declared *types.Func) error {
	p, file := u.fileOf(declared)
	if file == nil {
		return nil
	}
	for _, c := range commentsOf(declarationOf(file, declared.Pos())) {
		words, ok := directiveIn(c)
		var err error
		switch {
		case !ok:
		case len(words) > 1 && words[0] == "tags":
			err = u.apply(m, words[1:], p, file)
		case len(words) > 0 && IsKind(words[0]):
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

// commentsOf returns those of a method, of an interface or of a concrete type.
func commentsOf(method ast.Node) (all []*ast.Comment) {
	var groups []*ast.CommentGroup
	switch method := method.(type) {
	case *ast.Field:
		groups = append(groups, method.Doc, method.Comment)
	case *ast.FuncDecl:
		groups = append(groups, method.Doc)
	}
	for _, group := range groups {
		if group != nil {
			all = append(all, group.List...)
		}
	}
	return all
}

func (u *unit) apply(m *method, words []string, p *packages.Package, files ...*ast.File) error {
	for _, word := range words {
		switch {
		case IsKind(word) && m.kind != "" && m.kind != word:
			return fmt.Errorf("%s is declared both %s and %s: keep one", m.Name(), m.kind, word)
		case IsKind(word):
			m.kind = word
		default:
			tag, err := u.tagNamed(word, p, files)
			if err != nil {
				return err
			}
			if !slices.Contains(m.tags, tag) {
				m.tags = append(m.tags, tag)
			}
			m.noTransaction = m.noTransaction || strings.TrimPrefix(word, "tags.") == "NoTransaction"
		}
	}
	return nil
}

func (u *unit) tagNamed(word string, p *packages.Package, files []*ast.File) (string, error) {
	path, name := Request{Type: word}.split()
	builtIn := slices.Contains(builtInTags(), name)
	if builtIn && path == "tags" {
		return u.ours("tags", name), nil
	} else if path != "" {
		p = u.packageNamed(path, p, files...)
	}
	switch own := structNamed(p, name); {
	case own != nil && builtIn && path == "":
		return "", fmt.Errorf("%s is both a built-in tag and a type of this package: write tags.%[1]s, or give your type an alias and name that", name)
	case own != nil:
		return u.objectText(own), u.whyHidden(own)
	case builtIn && path == "":
		return u.ours("tags", name), nil
	}
	return "", fmt.Errorf("%q is no tag: name one of %s, or a struct type of this package or of one that the file imports",
		word, strings.Join(builtInTags(), ", "))
}

// structNamed returns the struct type of that name in p, unless it is generic.
func structNamed(p *packages.Package, name string) *types.TypeName {
	if p == nil {
		return nil
	}
	obj, ok := p.Types.Scope().Lookup(name).(*types.TypeName)
	if !ok {
		return nil
	}
	if _, isStruct := obj.Type().Underlying().(*types.Struct); !isStruct || typeParamsOf(obj).Len() > 0 {
		return nil
	}
	return obj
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
