package vet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/tools/go/analysis/unitchecker"
)

// CalledByGoVet reports whether args, a command line less the program, are those that go vet gives its -vettool.
func CalledByGoVet(args []string) bool {
	if len(args) == 0 {
		return false
	}
	last := args[len(args)-1]
	return len(args) == 1 && oneOf(last, "-V=full", "-flags") ||
		strings.HasSuffix(last, ".cfg") && (len(args) == 1 || strings.HasPrefix(args[0], "-"))
}

// childVariable is set in the process that runs the analyzer for go vet.
const childVariable = "FXWEAVE_VET_CHILD"

// ServeGoVet answers go vet, whose request is in os.Args, and exits.
//
// Package unitchecker exits at a package's first type error. So it runs in a child process, and
// if that error is in a generated file, this process adds the fix.
func ServeGoVet() {
	program, err := os.Executable()
	if err != nil || os.Getenv(childVariable) != "" {
		unitchecker.Main(newAnalyzer())
	}
	var printed bytes.Buffer
	child := exec.Command(program, os.Args[1:]...) //nolint:noctx // it lasts as long as this process
	child.Env = append(os.Environ(), childVariable+"=1")
	child.Stdout, child.Stderr = os.Stdout, io.MultiWriter(os.Stderr, &printed)
	if err = child.Run(); err == nil {
		os.Exit(0)
	}
	if _, ran := errors.AsType[*exec.ExitError](err); !ran {
		fmt.Fprintln(os.Stderr, "fxweave vet:", err)
	} else if f, ok := staleFileIn(printed.String()); ok {
		fmt.Fprintf(os.Stderr, "%s:%d:%d: %s\n", f.At.File, f.At.Line, f.At.Column, f.Message)
	}
	os.Exit(1)
}

// staleFileIn reads the position at the start of a type error.
func staleFileIn(typeError string) (finding, bool) {
	parts := regexp.MustCompile(`^(.+?\.go):(\d+):(\d+): `).FindStringSubmatch(typeError)
	if parts == nil {
		return finding{}, false
	}
	content, _ := os.ReadFile(parts[1])
	line, _ := strconv.Atoi(parts[2])
	column, _ := strconv.Atoi(parts[3])
	generator := generatorIn(string(content))
	return stale(place{File: parts[1], Line: line, Column: column}, generator, notCompiling), generator != ""
}
