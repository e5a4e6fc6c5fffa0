package wshub

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// originSyntax is narrower than the patterns of package websocket, which include
// "*" and "*example.com". A star stands for the subdomains of a name that has two
// labels or more, or for the port.
var originSyntax = regexp.MustCompile(`(?i)^[a-z][a-z0-9+.-]*://` +
	`((\*\.[\w-]+\.)?[\w-]+(\.[\w-]+)*|\[[0-9a-f:.]+\])` +
	`(:(\d+|\*))?$`)

// originPatterns restates origins in the syntax of path.Match.
func originPatterns(origins []string) ([]string, error) {
	patterns := make([]string, len(origins))
	var errs []error
	for n, origin := range origins {
		if !originSyntax.MatchString(origin) {
			errs = append(errs, fmt.Errorf(`wshub: Config.Origins has %q: give a scheme and a host with no path, `+
				`such as "https://app.example.com", "https://*.example.com" or "http://localhost:*"`, origin))
		}
		patterns[n] = strings.NewReplacer("[", `\[`, "]", `\]`).Replace(origin)
	}
	return patterns, errors.Join(errs...)
}
