package main

import (
	"flag"
	"io"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/scan"
)

const scanUsage = `Usage: fxweave scan [-method PATTERN=KIND]... [flags]

Run it in the folder of a main package, or of the package that calls fx.New if that is another.
It finds the module's own interfaces that the program gives to fx.Provide or dig's Provide,
and writes their facades to woven_gen.go. Then add

	fxweave.Module, fxweave.Decorate(Woven()...)

to fx.New. It prints a line for each provider: woven, or why not and what to do.

A method gets its kind from a directive (see "fxweave facade -h") or from a rule, and never from a guess:

	-method 'Get*=query'
	-method 'orders.Service.Create*=command,Retry'

A pattern is Method, Type.Method or package.Type.Method, and * stands for any text. Of two rules
for one method, the narrower gives the kind. A rule that matches nothing is an error.

Flags:
`

func runScan(args []string, stdout, stderr io.Writer) int {
	var request scan.Request
	flags := flag.NewFlagSet("fxweave scan", flag.ContinueOnError)
	request.Flags(flags)
	check := checkFlag(flags)
	if status, ok := parse(flags, scanUsage, args, stderr); !ok {
		return status
	}
	file, report, err := scan.Scan(".", request)
	status := deliver(file, err, *check, stderr)
	if status == 0 && !*check {
		_, _ = io.WriteString(stdout, report)
	}
	return status
}
