package main

import (
	"errors"
	"flag"
	"io"
	"os"
	"strings"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/generate"
)

const facadeUsage = `Usage: fxweave facade -type NAME [flags]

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

If Catalog is a concrete type, the file also has CatalogInterface, with its exported methods.
Provide the type as that interface.

With -gather it writes catalog_gather.go, with GatherCatalog: a constructor of a Catalog whose
methods each take a context and a message, and call the handler of that message.

Flags:
`

func runFacade(args []string, stderr io.Writer) int {
	request := generate.Request{Methods: map[string]string{}, Package: os.Getenv("GOPACKAGE")}
	flags := flag.NewFlagSet("fxweave facade", flag.ContinueOnError)
	flags.StringVar(&request.Type, "type", "", "the interface or concrete `type`: Catalog, or from another package, io/fs.FS")
	flags.StringVar(&request.Name, "name", "", "the `name` to use in place of the interface's, as in WeaveName")
	flags.StringVar(&request.Output, "o", "", "the `file` to write, in this folder")
	flags.StringVar(&request.Tags, "tags", "", "build `tags`, separated by commas")
	flags.BoolVar(&request.Gather, "gather", false, "bind the methods to handlers, rather than wrap an implementation")
	check := checkFlag(flags)
	flags.Func("method", "`Name=words`, such as Open=query,Retry: more directives, for a method whose comment you cannot edit; may be repeated", func(text string) error {
		name, words, _ := strings.Cut(text, "=")
		if name == "" || words == "" || request.Methods[name] != "" {
			return errors.New("give each method once, as in Open=query,Retry")
		}
		request.Methods[name] = words
		return nil
	})
	if status, ok := parse(flags, facadeUsage, args, stderr); !ok {
		return status
	}
	if request.Type == "" {
		return misuse(stderr, flags.Name(), `-type is missing: run it as in "fxweave facade -type Catalog"`)
	}
	file, err := generate.Generate(".", request)
	return deliver(file, err, *check, stderr)
}
