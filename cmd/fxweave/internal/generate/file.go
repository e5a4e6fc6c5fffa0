package generate

import (
	"bytes"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
)

// File is generated code, and where it belongs.
type File struct {
	Path    string
	Content []byte
}

// Check fails unless the file on disk is up to date.
func (f *File) Check() error {
	old, err := os.ReadFile(f.Path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s is missing: run the same command without -check", filepath.Base(f.Path))
	case err == nil && !f.matches(old):
		return fmt.Errorf("%s is out of date: run the same command without -check", filepath.Base(f.Path))
	}
	return err
}

// matches allows for the line ends of a checkout on Windows.
func (f *File) matches(old []byte) bool {
	return bytes.Equal(bytes.ReplaceAll(old, []byte("\r\n"), []byte("\n")), f.Content)
}

// Write replaces the file in one step, so that a failure leaves the old one whole.
func (f *File) Write() error {
	if old, err := os.ReadFile(f.Path); err == nil && f.matches(old) {
		return nil
	} else if err == nil && isHandWritten(old) {
		return fmt.Errorf("%s has code and no \"Code generated\" line, so it may be yours: delete it, or name another file with -o", filepath.Base(f.Path))
	}
	temp, err := os.CreateTemp(filepath.Dir(f.Path), ".fxweave-*")
	if err != nil {
		return err
	}
	_, err = temp.Write(f.Content)
	if err = errors.Join(err, temp.Chmod(0o644), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), f.Path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	return nil
}

// isHandWritten is false of a file that does not parse, which is what a bad merge leaves.
func isHandWritten(content []byte) bool {
	file, err := parser.ParseFile(token.NewFileSet(), "", content, parser.ParseComments|parser.SkipObjectResolution)
	return err == nil && len(file.Decls) > 0 && !ast.IsGenerated(file)
}
