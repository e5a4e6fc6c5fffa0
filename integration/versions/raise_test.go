// Package versions_test checks what adding fxweave does to an application's other modules. It needs a module proxy.
package versions_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const fxweave = "github.com/fxweave/fxweave"

// yearOld are libraries of late 2025 or before. Each has a package at its module's path.
var yearOld = map[string]string{
	"github.com/coder/websocket":             "v1.8.14",
	"github.com/go-playground/validator/v10": "v10.26.0",
	"github.com/go-sql-driver/mysql":         "v1.9.0",
	"github.com/redis/go-redis/v9":           "v9.17.0",
	"go.opentelemetry.io/otel":               "v1.39.0",
	"go.opentelemetry.io/otel/log":           "v0.15.0",
	"go.opentelemetry.io/otel/sdk/metric":    "v1.39.0",
	"go.uber.org/fx":                         "v1.23.0",
	"google.golang.org/grpc":                 "v1.77.0",
}

func TestAYearOldApplicationKeepsItsVersions(t *testing.T) {
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	_, err = os.ReadFile(filepath.Join(root, "go.mod")) // so that go test's cache depends on it
	require.NoError(t, err)

	app := t.TempDir()
	goLines(t, app, "mod", "init", "example.com/app")
	for path, version := range yearOld {
		goLines(t, app, "mod", "edit", "-require="+path+"@"+version)
		addImport(t, app, path)
	}
	before := tidyVersions(t, app)
	require.Subset(t, before, yearOld)

	goLines(t, app, "mod", "edit", "-require="+fxweave+"@v0.0.0", "-replace="+fxweave+"="+root)
	for _, path := range goLines(t, root, "list", "-find", ".", "./standard", "./adapter/...") {
		if !strings.Contains(path, "/internal/") {
			addImport(t, app, path)
		}
	}
	after := tidyVersions(t, app)
	require.Contains(t, after, fxweave)

	riverRequires := map[string]bool{}
	for _, edge := range goLines(t, app, "mod", "graph") {
		if from, to, _ := strings.Cut(edge, " "); strings.HasPrefix(from, "github.com/riverqueue/") {
			path, _, _ := strings.Cut(to, "@")
			riverRequires[path] = true
		}
	}
	for path, version := range before {
		if !riverRequires[path] && !strings.HasPrefix(path, "golang.org/x/") {
			assert.Equal(t, version, after[path], "fxweave raises %s: require an older version of it, or of what brings it in", path)
		}
	}
}

func addImport(t *testing.T, app, path string) {
	t.Helper()
	file := filepath.Join(app, strings.ReplaceAll(path, "/", "-")+".go")
	require.NoError(t, os.WriteFile(file, fmt.Appendf(nil, "package app\n\nimport _ %q\n", path), 0o644))
}

// tidyVersions tidies app, and returns the version of every module in its graph.
func tidyVersions(t *testing.T, app string) map[string]string {
	t.Helper()
	goLines(t, app, "mod", "tidy")
	versions := map[string]string{}
	for _, line := range goLines(t, app, "list", "-m", "-e", "-f", "{{.Path}} {{.Version}}", "all") {
		path, version, _ := strings.Cut(line, " ")
		versions[path] = version
	}
	return versions
}

func goLines(t *testing.T, dir string, args ...string) []string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	require.NoError(t, err, "go %v: %s", args, &stderr)
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}
