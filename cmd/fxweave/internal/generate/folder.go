package generate

import (
	"bytes"
	"cmp"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// folder is what the Go files of a folder say, whatever their build tags.
type folder struct {
	// overlay hides the old output, and any other generated file that is broken or of another package.
	overlay map[string][]byte

	// declared are the top-level names of all other files, tests too. No import can have one.
	declared map[string]bool
}

const hidden = "//go:build ignore\n\npackage ignored\n"

var generatedName = regexp.MustCompile(`_(weave|gather)(_\w+)?\.go$`)

func readFolder(dir string, r Request) (*folder, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	f, sources := &folder{map[string][]byte{}, map[string]bool{}}, 0
	generated, handWritten := map[string]string{}, map[string]bool{} // package names by path, and those of the rest
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(dir, entry.Name())
		if entry.IsDir() || filepath.Ext(name) != ".go" || strings.ContainsAny(name[:1], "._") {
			continue
		}
		content, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		file, broken := parser.ParseFile(token.NewFileSet(), path, content, parser.SkipObjectResolution)
		own := name == filepath.Base(r.Output) || r.Output == "" && generatedName.MatchString(name) && strings.HasPrefix(name, r.stem())
		if own && !isHandWritten(name, content) || broken != nil && generatedName.MatchString(name) {
			f.overlay[path] = []byte(hidden)
			continue
		}
		if isHandWritten(name, content) || !bytes.Contains(content, []byte(sourcePrefix)) {
			handWritten[file.Name.Name] = true
		} else {
			generated[path] = file.Name.Name
		}
		if !strings.HasSuffix(name, "_test.go") {
			sources++
		}
		if !strings.HasSuffix(file.Name.Name, "_test") {
			f.declare(file)
		}
	}
	for path, pkg := range generated {
		if len(handWritten) > 0 && !handWritten[pkg] {
			f.overlay[path] = []byte(hidden)
		}
	}
	if sources == 0 {
		name := cmp.Or(r.Package, filepath.Base(dir))
		if !token.IsIdentifier(name) {
			return nil, fmt.Errorf("this folder has no Go files, and %q cannot name a package: add a file with a package clause", name)
		}
		f.overlay[filepath.Join(dir, r.stem()+".go")] = []byte("package " + name + "\n")
	}
	return f, nil
}

func (f *folder) declare(file *ast.File) {
	for _, decl := range file.Decls {
		switch decl := decl.(type) {
		case *ast.FuncDecl:
			if decl.Recv == nil {
				f.declared[decl.Name.Name] = true
			}
		case *ast.GenDecl:
			for _, spec := range decl.Specs {
				switch spec := spec.(type) {
				case *ast.TypeSpec:
					f.declared[spec.Name.Name] = true
				case *ast.ValueSpec:
					for _, name := range spec.Names {
						f.declared[name.Name] = true
					}
				}
			}
		}
	}
}
