package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/generate"
)

const usage = `Usage:

	fxweave scan [-method PATTERN=KIND]...   weave all the service interfaces that a program provides
	fxweave facade -type NAME                weave one interface, or one concrete type
	fxweave vet PACKAGES                     find the mistakes that start-up cannot see

Each command explains itself with -h.
`

func main() {
	vetIfAsked(os.Args[1:])
	os.Exit(run(os.Args[1:], os.Stdout, os.Stderr))
}

// run returns the exit status: 1 for a failure, and 2 for a wrong command line.
func run(args []string, stdout, stderr io.Writer) int {
	command := ""
	if len(args) > 0 {
		command = args[0]
	}
	switch command {
	case "scan":
		return runScan(args[1:], stdout, stderr)
	case "facade":
		return runFacade(args[1:], stderr)
	case "help", "-h", "-help", "--help":
		_, _ = io.WriteString(stderr, usage)
		return 0
	}
	return misuse(stderr, "fxweave", `the commands are scan, facade and vet: run one, as in "fxweave facade -type Catalog"`)
}

// parse reports false if the command is not to run.
func parse(flags *flag.FlagSet, usage string, args []string, stderr io.Writer) (status int, ok bool) {
	flags.SetOutput(stderr)
	flags.Usage = func() {
		_, _ = io.WriteString(stderr, usage)
		flags.PrintDefaults()
	}
	synopsis, _, _ := strings.Cut(strings.TrimPrefix(usage, "Usage: "), "\n")
	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		return 0, false
	case err != nil:
		return 2, false
	case flags.NArg() > 0:
		return misuse(stderr, flags.Name(), fmt.Sprintf("unexpected argument %q: run it as in %q", flags.Arg(0), synopsis)), false
	}
	return 0, true
}

func checkFlag(flags *flag.FlagSet) *bool {
	return flags.Bool("check", false, "write nothing, and fail if the file is out of date")
}

// deliver writes or checks the file that a generator has returned, or reports its error.
func deliver(file *generate.File, err error, check bool, stderr io.Writer) int {
	if err == nil && check {
		err = file.Check()
	} else if err == nil {
		err = file.Write()
	}
	if err != nil {
		_, _ = fmt.Fprintln(stderr, "fxweave:", err)
		return 1
	}
	return 0
}

func misuse(stderr io.Writer, command, what string) int {
	_, _ = fmt.Fprintf(stderr, "fxweave: %s, or see \"%s -h\"\n", what, command)
	return 2
}
