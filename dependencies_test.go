package fxweave_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// directRequirements returns the modules that go.mod requires and does not mark as indirect.
func directRequirements(t *testing.T) []string {
	t.Helper()
	// go test keys its cache on the files that the test opens, not on those that a child process does.
	_, err := os.ReadFile("go.mod")
	require.NoError(t, err)
	out, err := exec.CommandContext(t.Context(), "go", "mod", "edit", "-json").Output()
	require.NoError(t, err)
	var file struct {
		Require []struct {
			Path     string
			Indirect bool
		}
	}
	require.NoError(t, json.Unmarshal(out, &file))
	var direct []string
	for _, r := range file.Require {
		if !r.Indirect {
			direct = append(direct, r.Path)
		}
	}
	require.NotEmpty(t, direct)
	return direct
}

// A module is listed if a row of a table begins with it. The prose may name others.
func TestDependenciesPageListsTheDirectRequirements(t *testing.T) {
	const page = "docs/dependencies.md"
	text, err := os.ReadFile(page)
	require.NoError(t, err)
	var listed []string
	for _, match := range regexp.MustCompile("(?m)^\\| `([^`]+)` \\|").FindAllStringSubmatch(string(text), -1) {
		listed = append(listed, match[1])
	}

	direct := directRequirements(t)
	for _, path := range direct {
		assert.True(t, slices.Contains(listed, path), "go.mod requires %s, which has no row in %s", path, page)
	}
	for _, path := range listed {
		assert.True(t, slices.Contains(direct, path), "%s lists %s, which is not a direct requirement in go.mod", page, path)
	}
}
