// Command fxweave generates the proxies that put the methods of an interface under
// fxweave's contributors. Run "fxweave facade -h" for how.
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

const usage = `Usage: fxweave facade -type NAME [flags]

Run it in a package's folder, or from a line such as

	//go:generate go tool fxweave facade -type Catalog

It writes catalog_weave.go, with WeaveCatalog(). Give that to fxweave.Decorate or
container.Decorate, and each method of Catalog is a handler in the plan. Its message is a
struct of its arguments, such as CatalogGetArgs.

Directives in the comment of a method:

	//fxweave:command   it writes, and gets a transaction
	//fxweave:query     it reads, and can be cached
	//fxweave:stream    it returns an iterator that ends at its first error
	//fxweave:tags A B  it has these markers: built-in ones such as Retry, or struct types
	//fxweave:skip      it is not intercepted

A method with no kind gets only the contributors that are for all kinds.

With -gather it writes catalog_gather.go, with GatherCatalog: a constructor of a Catalog whose
methods each take a context and a message, and call the handler of that message.

Flags:
`

func main() { os.Exit(run(os.Args[1:], os.Stderr)) }

// run returns the exit status: 1 for a failure, and 2 for a wrong command line.
func run(args []string, stderr io.Writer) int {
	request := generate.Request{Methods: map[string]string{}, Package: os.Getenv("GOPACKAGE")}
	flags := flag.NewFlagSet("fxweave facade", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Usage = func() {
		_, _ = io.WriteString(stderr, usage)
		flags.PrintDefaults()
	}
	flags.StringVar(&request.Type, "type", "", "the `interface`: Catalog, or from another package, io/fs.FS")
	flags.StringVar(&request.Name, "name", "", "the `name` to use in place of the interface's, as in WeaveName")
	flags.StringVar(&request.Output, "o", "", "the `file` to write, in this folder")
	flags.StringVar(&request.Tags, "tags", "", "build `tags`, separated by commas")
	flags.BoolVar(&request.Gather, "gather", false, "bind the methods to handlers, rather than wrap an implementation")
	check := flags.Bool("check", false, "write nothing, and fail if the file is out of date")
	flags.Func("method", "`Name=words`, such as Open=query,Retry: more directives, for a method whose comment you cannot edit; may be repeated", func(text string) error {
		name, words, _ := strings.Cut(text, "=")
		if name == "" || words == "" || request.Methods[name] != "" {
			return errors.New("give each method once, as in Open=query,Retry")
		}
		request.Methods[name] = words
		return nil
	})

	if len(args) > 0 && args[0] == "facade" {
		args = args[1:]
	} else if len(args) != 1 || !strings.Contains(" help -h -help --help ", " "+args[0]+" ") {
		return misuse(stderr, `the only command is "facade"`)
	} else {
		args = []string{"-h"}
	}
	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		return 0
	case err != nil:
		return 2
	case flags.NArg() > 0:
		return misuse(stderr, fmt.Sprintf("unexpected argument %q", flags.Arg(0)))
	case request.Type == "":
		return misuse(stderr, "-type is missing")
	}

	file, err := generate.Generate(".", request)
	if err == nil && *check {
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

func misuse(stderr io.Writer, what string) int {
	_, _ = fmt.Fprintf(stderr, "fxweave: %s: run it as in \"fxweave facade -type Catalog\", or see \"fxweave facade -h\"\n", what)
	return 2
}
