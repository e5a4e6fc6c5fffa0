package vet

import (
	"fmt"
	"go/ast"
	"go/types"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// directive is what the comment of a method declares.
type directive struct {
	Method string // from declarationKey
	Words  []string
}

// declarationKey names a method by its line, since several interfaces may share one declaration.
func (r *reader) declarationKey(f types.Object) string {
	position := r.fset.Position(f.Pos())
	return fmt.Sprint(filepath.Base(position.Filename), ":", position.Line, ":", f.Name())
}

func (r *reader) readDirectives(method *ast.Ident, comments ...*ast.CommentGroup) {
	var words []string
	for _, group := range comments {
		for n := 0; group != nil && n < len(group.List); n++ {
			if line := directiveIn(group.List[n]); len(line) > 0 && !isIgnore(line) {
				words = append(words, slices.DeleteFunc(line, func(word string) bool { return word == "tags" })...)
			}
		}
	}
	if len(words) > 0 {
		r.out.Directives = append(r.out.Directives, directive{r.declarationKey(r.Defs[method]), words})
	}
}

// directivesOf returns the words in the comments of all the declarations of a method of t: several of
// the interfaces that t embeds may declare it. The comments of other modules are not read.
func (r *reader) directivesOf(t types.Type, f *types.Func) (words []string, allRead bool) {
	for _, declared := range declarationsOf(t, f) {
		if !r.inModule(declared) {
			return words, false
		}
		for _, d := range r.summaries[pathOf(declared)].Directives {
			if d.Method == r.declarationKey(declared) {
				words = append(words, d.Words...)
			}
		}
	}
	return words, true
}

func declarationsOf(t types.Type, f *types.Func) []*types.Func {
	iface, ok := t.Underlying().(*types.Interface)
	if !ok {
		return []*types.Func{f}
	}
	all := slices.DeleteFunc(slices.Collect(iface.ExplicitMethods()), func(other *types.Func) bool { return other.Id() != f.Id() })
	for embedded := range iface.EmbeddedTypes() {
		all = append(all, declarationsOf(embedded, f)...)
	}
	return all
}

// directiveIn returns the words after "//fxweave:", as the generator reads them.
func directiveIn(c *ast.Comment) []string {
	text, ok := strings.CutPrefix(strings.TrimLeft(strings.TrimSuffix(c.Text, "*/"), "/* \t"), "fxweave:")
	if !ok {
		return nil
	}
	text, _, _ = strings.Cut(text, "//")
	return wordsIn(text)
}

// wordsIn leaves out the package of a tag.
func wordsIn(text string) []string {
	words := strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	for n, word := range words {
		words[n] = word[strings.LastIndexByte(word, '.')+1:]
	}
	return words
}

// methodFlags returns the words of the -method flags in the go:generate line for the named type. A
// generated file does not record them, so they are known only if the package has one such line.
func (r *reader) methodFlags(typeName string) (flags map[string][]string, known bool) {
	var lines []string
	for _, file := range r.files {
		for _, group := range file.Comments {
			for _, c := range group.List {
				if strings.HasPrefix(c.Text, "//go:generate ") && strings.Contains(c.Text, "fxweave") && !strings.Contains(c.Text, "-gather") &&
					slices.ContainsFunc(flagValues(c.Text, "type"), func(value string) bool { return slices.Equal(wordsIn(value), wordsIn(typeName)) }) {
					lines = append(lines, c.Text)
				}
			}
		}
	}
	if len(lines) != 1 || strings.ContainsAny(lines[0], `$"'`) {
		return nil, false
	}
	flags = map[string][]string{}
	for _, value := range flagValues(lines[0], "method") {
		name, words, _ := strings.Cut(value, "=")
		flags[name] = wordsIn(words)
	}
	return flags, true
}

// flagValues returns each value of a flag in a command line.
func flagValues(line, flag string) (values []string) {
	args := strings.Fields(line)
	for n, arg := range args {
		name, value, joined := strings.Cut(arg, "=")
		if !joined && n+1 < len(args) {
			value = args[n+1]
		}
		if oneOf(name, "-"+flag, "--"+flag) {
			values = append(values, value)
		}
	}
	return values
}
