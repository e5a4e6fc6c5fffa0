package install_test

import (
	"go/format"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// block is fenced code. file is the one that the text before it ends by naming, as in "Create `main.go`:".
type block struct{ file, language, text string }

var fenced = regexp.MustCompile("(?s)(?:`([\\w/]+\\.go)`:\n\n)?```(\\w+)\n(.*?)```\n")

// follow does what a tutorial says, and nothing else. A block of text is the output of the commands before it.
func (u *user) follow(page string) {
	text, err := os.ReadFile(filepath.Join(root, "docs", page))
	require.NoError(u, err)
	var blocks []block
	for _, m := range fenced.FindAllStringSubmatch(string(text), -1) {
		blocks = append(blocks, block{m[1], m[2], m[3]})
	}
	require.Greater(u, len(blocks), 10)
	for n := 0; n < len(blocks); n++ {
		switch b := blocks[n]; b.language {
		case "go":
			u.write(b.file, b.text)
		case "diff":
			u.patch(b.file, b.text)
		case "sh":
			output, err := u.run(b.text)
			if n+1 < len(blocks) && blocks[n+1].language == "text" {
				n++
				u.expect(blocks[n].text, output)
			} else {
				require.NoError(u, err, output)
				assert.Empty(u, output, b.text)
			}
		default:
			u.Fatalf("%s has a block that a reader cannot place:\n%s", page, b.text)
		}
	}
}

func (u *user) write(file, source string) {
	require.NotEmpty(u, file, "the text does not say where this goes:\n%s", source)
	formatted, err := format.Source([]byte(source))
	require.NoError(u, err, source)
	assert.Equal(u, string(formatted), source, "%s is not formatted", file)
	path := filepath.Join(u.dir, file)
	require.NoError(u, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(u, os.WriteFile(path, []byte(source), 0o644))
}

// patch requires each hunk to fit in exactly one place.
func (u *user) patch(file, diff string) {
	text, err := os.ReadFile(filepath.Join(u.dir, file))
	require.NoError(u, err)
	source := string(text)
	for hunk := range strings.SplitSeq(diff, "@@\n") {
		var before, after string
		for line := range strings.Lines(hunk) {
			if line[0] != '+' {
				before += line[1:]
			}
			if line[0] != '-' {
				after += line[1:]
			}
		}
		require.Equal(u, 1, strings.Count(source, before), "places in %s for:\n%s", file, hunk)
		source = strings.Replace(source, before, after, 1)
	}
	u.write(file, source)
}

// expect lets … stand for any part of a line.
func (u *user) expect(want, got string) {
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(want), "…", ".*") + "$"
	assert.True(u, regexp.MustCompile(pattern).MatchString(got), "the docs show:\n%s\nand the output is:\n%s", want, got)
}
