package fxweave_test

import (
	"io/fs"
	"os"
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

// Each paragraph of Go in the docs is an excerpt of a file that is compiled.
func TestDocsQuoteCompiledCode(t *testing.T) {
	var sources []string
	for _, text := range filesEndingIn(t, ".go") {
		sources = append(sources, foldSpace(text))
	}
	block := regexp.MustCompile("(?s)```go\n(.*?)```")
	for path, text := range filesEndingIn(t, ".md") {
		for _, match := range block.FindAllStringSubmatch(text, -1) {
			for paragraph := range strings.SplitSeq(match[1], "\n\n") {
				quoted := slices.ContainsFunc(sources, func(source string) bool { return strings.Contains(source, foldSpace(paragraph)) })
				assert.True(t, quoted, "%s shows code that no Go file has:\n%s", path, paragraph)
			}
		}
	}
}

func TestDocsLinkToFilesThatExist(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#\s]+\.(?:md|go)|[^):#\s]+/[^):#\s]*)(#[^)]*)?\)`)
	for path, text := range filesEndingIn(t, ".md") {
		for _, match := range link.FindAllStringSubmatch(text, -1) {
			_, err := os.Stat(filepath.Join(filepath.Dir(path), match[1]))
			assert.NoError(t, err, path)
		}
	}
}

// The wiring names the tests that pin what it relies on, and docs/startup.md lists them.
func TestNamedPinningTestsExist(t *testing.T) {
	files := filesEndingIn(t, ".go")
	tests := files["pinned_fx_test.go"] + files["pinned_dig_test.go"]
	page := filesEndingIn(t, ".md")[filepath.Join("docs", "startup.md")]
	name := regexp.MustCompile(`\bTest(Fx|Dig)\w+`)
	for path, text := range files {
		if !strings.HasSuffix(path, "_test.go") {
			for _, test := range name.FindAllString(text, -1) {
				assert.True(t, strings.Contains(tests, "func "+test+"("), "%s names %s, which does not exist", path, test)
				assert.True(t, strings.Contains(page, test), "docs/startup.md lacks %s", test)
			}
		}
	}
}
