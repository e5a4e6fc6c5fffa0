// Package install_test installs this checkout as a user would, and follows the tutorials in empty modules.
package install_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/mod/module"
	"golang.org/x/mod/zip"
)

const root = "../.."

// release is never published. Each test keeps it in a module cache of its own.
var release = module.Version{Path: "github.com/fxweave/fxweave", Version: "v0.999.0"}

func TestInstallAndFollowTheDocs(t *testing.T) {
	for name, publish := range map[string]func(*user){"zip": (*user).publishZip, "git": (*user).publishGit} {
		t.Run(name, func(t *testing.T) {
			u := newUser(t)
			publish(u)

			u.dir = t.TempDir()
			output, err := u.run("go run " + release.Path + "/examples/quickstart@latest")
			require.NoError(t, err, output)
			readme, err := os.ReadFile(filepath.Join(root, "README.md"))
			require.NoError(t, err)
			shown := regexp.MustCompile("(?s)```text\n(.*?)```").FindSubmatch(readme)
			require.NotNil(t, shown)
			assert.Contains(t, output, string(shown[1]))

			for _, page := range []string{"tutorial-new.md", "tutorial-existing.md"} {
				u.dir = t.TempDir()
				u.follow(page)
			}
		})
	}
}

// user has a shell.
type user struct {
	*testing.T
	dir string
	env []string
}

func newUser(t *testing.T) *user {
	for _, program := range []string{"sh", "git"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("install %s to run this test", program)
		}
	}
	u := &user{T: t, dir: ".", env: os.Environ()}
	// Other modules come from the real cache where it has them. With -trimpath, what is compiled of them can be reused.
	downloads := "file://" + filepath.ToSlash(filepath.Join(u.goEnv("GOMODCACHE"), "cache", "download"))
	u.env = append(u.env, "GOPROXY="+downloads+","+u.goEnv("GOPROXY"), "GOMODCACHE="+t.TempDir(),
		"GOFLAGS=-trimpath -modcacherw", "GOSUMDB=off", "GOWORK=off")
	return u
}

func (u *user) goEnv(name string) string {
	value, err := u.run("go env " + name)
	require.NoError(u, err, value)
	return strings.TrimSpace(value)
}

var progress = regexp.MustCompile(`(?m)^go: (downloading|added|upgraded|finding|found|creating) .*\n`)

// run keeps the folder that the commands change to. The output leaves out the go command's progress.
func (u *user) run(commands string) (string, error) {
	where := filepath.Join(u.TempDir(), "pwd")
	cmd := exec.CommandContext(u.Context(), "sh", "-ec", commands+"\npwd >\"$0\"", where)
	cmd.Dir, cmd.Env = u.dir, u.env
	output, err := cmd.CombinedOutput()
	if dir, err := os.ReadFile(where); err == nil {
		u.dir = strings.TrimSpace(string(dir))
	}
	return progress.ReplaceAllString(string(output), ""), err
}

// publishZip serves the module as a proxy does, so without the folder integration.
func (u *user) publishZip() {
	at := "/" + release.Path + "/@v/"
	u.serveProxy(map[string]http.HandlerFunc{
		at + "list":                    func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(w, release.Version) },
		at + release.Version + ".info": func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintf(w, `{"Version":%q}`, release.Version) },
		at + release.Version + ".mod":  func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, filepath.Join(root, "go.mod")) },
		at + release.Version + ".zip":  func(w http.ResponseWriter, _ *http.Request) { assert.NoError(u, zip.CreateFromDir(w, release, root)) },
	})
}

// publishGit commits the files to a new repository, which git then takes for the one on GitHub.
func (u *user) publishGit() {
	checkout, err := filepath.Abs(root)
	require.NoError(u, err)
	repository := u.TempDir()
	u.dir, u.env = repository, append(u.env, "CHECKOUT="+checkout, "GONOPROXY="+release.Path, "GIT_ALLOW_PROTOCOL=file",
		"GIT_CONFIG_GLOBAL="+os.DevNull, "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://"+filepath.ToSlash(repository)+".insteadOf", "GIT_CONFIG_VALUE_0=https://"+release.Path)
	output, err := u.run(`git init -q
		git --work-tree="$CHECKOUT" add -A
		git -c user.name=test -c user.email=test@example.com commit -qm release
		git tag ` + release.Version)
	require.NoError(u, err, output)
	u.serveProxy(nil)
}

// serveProxy keeps the go command from asking anyone else for this module, or for the paths above and below it.
func (u *user) serveProxy(files map[string]http.HandlerFunc) {
	downloads, rest, _ := strings.Cut(u.goEnv("GOPROXY"), ",")
	upstream, _, _ := strings.Cut(strings.ReplaceAll(rest, "|", ","), ",")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch path := r.URL.EscapedPath(); {
		case files[path] != nil:
			files[path](w, r)
		case strings.HasPrefix(path, "/github.com/fxweave/"), strings.HasPrefix(path, "/github.com/@"), !strings.HasPrefix(upstream, "http"):
			http.NotFound(w, r)
		default:
			http.Redirect(w, r, strings.TrimSuffix(upstream, "/")+path, http.StatusFound)
		}
	}))
	u.Cleanup(server.Close)
	u.env = append(u.env, "GOPROXY="+downloads+","+server.URL)
}
