package main

import (
	"os"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/vet"
)

// vetIfAsked runs "fxweave vet", or answers go vet, and exits. It returns for any other command line.
func vetIfAsked(args []string) {
	switch {
	case len(args) > 0 && args[0] == "vet":
		os.Exit(vet.Main(args[1:], os.Stdout, os.Stderr))
	case vet.CalledByGoVet(args):
		vet.ServeGoVet()
	}
}
