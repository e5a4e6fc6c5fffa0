// Package scratch makes modules for the generator's tests.
package scratch

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Module returns the folder of a new module, example.com/app, that uses this checkout. It has
// this module's requirements, so nothing needs to be downloaded.
func Module(t testing.TB) string {
	t.Helper()
	const own = "github.com/fxweave/fxweave"
	root, dir := strings.TrimSpace(Go(t, ".", "list", "-m", "-f", "{{.Dir}}")), t.TempDir()
	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(filepath.Join(root, name))
		require.NoError(t, err)
		Write(t, dir, name, string(content))
	}
	Go(t, dir, "mod", "edit", "-module=example.com/app", "-require="+own+"@v0.0.0", "-replace="+own+"="+root)
	return dir
}

// Write writes a file, and the folders that lead to it.
func Write(t testing.TB, dir, name, content string) {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(content), 0o644))
}

// Go runs the go command in dir, which must succeed.
func Go(t testing.TB, dir string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "go %v: %s", args, out)
	return string(out)
}
