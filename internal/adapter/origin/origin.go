// Package origin reads the lists of other sites that the HTTP and WebSocket adapters trust.
package origin

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// List holds origins, some perhaps with a star for the subdomains or the port.
type List []origin

// origin is in the form that a browser sends: in lower case, and without the scheme's own port.
type origin struct{ scheme, host, port string }

// Parse reads entries such as "https://app.example.com", "https://*.example.com" and
// "http://localhost:*". field names the setting in errors and warnings.
func Parse(field string, entries []string, logger *slog.Logger) (List, error) {
	var list List
	var errs []error
	for _, entry := range entries {
		o, err := parse(entry)
		if err == nil {
			err = o.checkStar()
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("%s has %q: %w", field, entry, err))
			continue
		}
		if o.scheme == "ws" || o.scheme == "wss" { // a client that is no browser may send it
			logger.Warn(field+" has an origin that no browser sends: give that of the page, with http or https", "origin", entry)
		}
		list = append(list, o)
	}
	return list, errors.Join(errs...)
}

// Has reports whether the value of an Origin header is in the list.
func (l List) Has(header string) bool {
	if len(l) == 0 || strings.Contains(header, "*") {
		return false
	}
	sent, err := parse(header)
	return err == nil && slices.ContainsFunc(l, func(o origin) bool {
		domain, star := strings.CutPrefix(o.host, "*")
		return o.scheme == sent.scheme && (o.port == "*" || o.port == sent.port) &&
			(o.host == sent.host || star && strings.HasSuffix(sent.host, domain))
	})
}

var syntax = regexp.MustCompile(`^([a-z][a-z0-9+.-]*)://([\w.*~!$&'()+,;=-]+|\[[0-9a-f:.]+\])(?::(\d+|\*))?$`)

func parse(text string) (origin, error) {
	if utf8.RuneCountInString(text) != len(text) {
		return origin{}, errors.New(`write the host in Punycode, as a browser sends it: "xn--bcher-kva.example" for "bücher.example"`)
	}
	parts := syntax.FindStringSubmatch(strings.ToLower(text))
	if parts == nil {
		return origin{}, errors.New(`write it as scheme://host[:port], with no path or last slash, ` +
			`such as "https://app.example.com", "https://*.example.com" or "http://localhost:*"`)
	}
	o := origin{parts[1], parts[2], parts[3]}
	if strings.HasPrefix(o.host, "[") {
		address, err := netip.ParseAddr(strings.Trim(o.host, "[]"))
		if err != nil || !address.Is6() {
			return origin{}, errors.New(`put an IPv6 address between the brackets, as in "http://[::1]:3000"`)
		}
		o.host = "[" + address.String() + "]"
	}
	if o.port != "" && o.port != "*" {
		port, err := strconv.ParseUint(o.port, 10, 16)
		if err != nil {
			return origin{}, errors.New("give a port up to 65535, or * for any")
		}
		if o.port = strconv.FormatUint(port, 10); o.scheme == "http" && port == 80 || o.scheme == "https" && port == 443 {
			o.port = ""
		}
	}
	return o, nil
}

// checkStar refuses a star that would let in the sites of strangers, as "*.com" and "*example.com" would.
func (o origin) checkStar() error {
	domain, star := strings.CutPrefix(o.host, "*.")
	switch {
	case strings.Contains(domain, "*") || star && !strings.Contains(strings.Trim(domain, "."), "."):
		return errors.New(`a star stands for the subdomains of a name with two labels or more, as in "https://*.example.com", or for the port`)
	case strings.HasPrefix(domain, "."):
		return errors.New(`for subdomains, put a star before the dot, as in "https://*.example.com"`)
	}
	return nil
}
