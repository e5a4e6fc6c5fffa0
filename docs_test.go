package fxweave_test

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// filesEndingIn returns the text of the repository's files, by path.
func filesEndingIn(t *testing.T, suffix string) map[string]string {
	t.Helper()
	files := map[string]string{}
	require.NoError(t, filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, suffix) {
			return err
		}
		text, err := os.ReadFile(path)
		files[path] = string(text)
		return err
	}))
	require.NotEmpty(t, files)
	return files
}

func foldSpace(text string) string { return strings.Join(strings.Fields(text), " ") }

// Each paragraph of Go in the docs is an excerpt of a file that is compiled. integration/install compiles the tutorials.
func TestDocsQuoteCompiledCode(t *testing.T) {
	var sources []string
	comment := regexp.MustCompile(`(?m)^//\t.*`) // code in a doc comment is not compiled
	for _, text := range filesEndingIn(t, ".go") {
		sources = append(sources, foldSpace(comment.ReplaceAllString(text, "")))
	}
	block := regexp.MustCompile("(?s)```go\n(.*?)```")
	for path, text := range filesEndingIn(t, ".md") {
		if strings.HasPrefix(filepath.Base(path), "tutorial-") {
			continue
		}
		for _, match := range block.FindAllStringSubmatch(text, -1) {
			for paragraph := range strings.SplitSeq(match[1], "\n\n") {
				quoted := slices.ContainsFunc(sources, func(source string) bool { return strings.Contains(source, foldSpace(paragraph)) })
				assert.True(t, quoted, "%s shows code that no Go file has:\n%s", path, paragraph)
			}
		}
	}
}

func TestDocsLinkToFilesAndHeadingsThatExist(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#\s]+\.(?:md|go|png)|[^):#\s]+/[^):#\s]*)(?:#([^)]*))?\)`)
	punctuation := regexp.MustCompile(`[^\w\n #-]`)
	pages := filesEndingIn(t, ".md")
	for path, text := range pages {
		for _, match := range link.FindAllStringSubmatch(text, -1) {
			target := filepath.Join(filepath.Dir(path), match[1])
			_, err := os.Stat(target)
			assert.NoError(t, err, path)
			slugs := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(pages[target]), ""), " ", "-")
			assert.True(t, match[2] == "" || strings.Contains(slugs, "#-"+match[2]+"\n"), "%s links to %s#%s", path, target, match[2])
		}
		if filepath.Dir(path) == "docs" && filepath.Base(path) != "README.md" {
			assert.Contains(t, pages[filepath.Join("docs", "README.md")], "("+filepath.Base(path)+")", "the index lacks a page")
		}
	}
}

// The guarantees name the tests that hold them, and the wiring names those that pin what it relies on.
func TestNamedTestsExist(t *testing.T) {
	var tests strings.Builder
	named := regexp.MustCompile(`\bTest[A-Z]\w+`).FindAllString(filesEndingIn(t, ".md")[filepath.Join("docs", "guarantees.md")], -1)
	require.NotEmpty(t, named)
	pinning := regexp.MustCompile(`\bTest(Fx|Dig)\w+`)
	for path, text := range filesEndingIn(t, ".go") {
		if strings.HasSuffix(path, "_test.go") {
			tests.WriteString(text)
		} else {
			named = append(named, pinning.FindAllString(text, -1)...)
		}
	}
	for _, name := range named {
		assert.True(t, strings.Contains(tests.String(), "func "+name+"("), "%s does not exist", name)
	}
}

// A suite for adapters needs a *testing.T, so it has its example in its doc comment alone.
func TestEachPackageHasAnExampleThatIsChecked(t *testing.T) {
	checked := map[string]bool{}
	for path, text := range filesEndingIn(t, "_test.go") {
		if strings.Contains(text, "\nfunc Example") && strings.Contains(text, "// Output:") {
			checked[filepath.ToSlash(filepath.Dir(path))] = true
		}
	}
	exempt := regexp.MustCompile(`internal/|^(cmd|examples|benchmarks)|/(cache|transaction)test$`)
	for _, pkg := range goList(t, "./...") {
		dir := path.Clean("." + strings.TrimPrefix(pkg, module))
		assert.True(t, checked[dir] || exempt.MatchString(dir), "%s has no Example with an output", pkg)
	}
}
