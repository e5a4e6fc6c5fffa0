package scan

import (
	"cmp"
	"errors"
	"fmt"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/generate"
)

type rules struct {
	methods        []*rule // sorted, so that their order has no effect
	exclude, eager selectors
}

// rule gives a kind or tags to the methods that it matches.
type rule struct {
	origin           string // how an error names it
	text             string
	pkg, typ, method glob
	kind             string
	tags             []string

	used  bool
	unfit string // why it has passed over a method that it matches
}

// glob is a name in which * stands for any text.
type glob string

func (g glob) match(name string) bool {
	return regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(string(g)), `\*`, ".*") + "$").MatchString(name)
}

// matchPackage takes the package's name, or the end of its import path.
func (g glob) matchPackage(p *types.Package) bool {
	return g.match(p.Name()) || ("*/" + g).match("/"+p.Path())
}

func readRules(dir string, r Request) (*rules, error) {
	all := new(rules)
	var errs []error
	add := func(origin, directive, text string) {
		switch directive {
		case "exclude":
			all.exclude = append(all.exclude, &selector{origin: origin, text: text})
		case "eager":
			all.eager = append(all.eager, &selector{origin: origin, text: text})
		default:
			parsed, err := parseRule(origin, text)
			all.methods, errs = append(all.methods, parsed), append(errs, err)
		}
	}
	for directive, texts := range map[string][]string{"method": r.Methods, "exclude": r.Exclude, "eager": r.Eager} {
		for _, text := range texts {
			add(fmt.Sprintf("-%s %q", directive, text), directive, text)
		}
	}
	if r.Rules != "" {
		path := r.Rules
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		content, err := os.ReadFile(path)
		if err != nil {
			return nil, fmt.Errorf("-rules: %w", err)
		}
		for n, line := range strings.Split(strings.TrimPrefix(string(content), "\ufeff"), "\n") {
			line, _, _ = strings.Cut(line, "#")
			words := strings.Fields(line)
			origin := fmt.Sprintf("%s:%d: %q", r.Rules, n+1, strings.Join(words, " "))
			if len(words) == 2 && (words[0] == "exclude" || words[0] == "eager") {
				add(origin, words[0], words[1])
			} else if len(words) > 0 {
				add(origin, "method", strings.Join(words, " "))
			}
		}
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	slices.SortStableFunc(all.methods, func(a, b *rule) int { return cmp.Compare(a.text, b.text) })
	return all, nil
}

func parseRule(origin, text string) (*rule, error) {
	r := &rule{origin: origin, text: text, pkg: "*", typ: "*"}
	pattern, words, _ := strings.Cut(text, "=")
	parts := regexp.MustCompile(`^(?:(?:(\S+)\.)?([\pL\pN_*]+)\.)?([\pL\pN_*]+)$`).FindStringSubmatch(strings.TrimSpace(pattern))
	for word := range strings.FieldsSeq(strings.ReplaceAll(words, ",", " ")) {
		switch {
		case !generate.IsKind(word):
			r.tags = append(r.tags, word)
		case r.kind != "":
			return nil, fmt.Errorf("%s has two kinds: keep one", origin)
		default:
			r.kind = word
		}
	}
	if parts == nil || r.kind == "" && r.tags == nil {
		return nil, fmt.Errorf("%s is no rule: write Method, Type.Method or package.Type.Method, in which * stands for any text, "+
			"then = and a kind (command, query, stream or skip) or tags, as in Get*=query or orders.Service.Create*=command,Retry", origin)
	}
	r.pkg, r.typ, r.method = glob(cmp.Or(parts[1], "*")), glob(cmp.Or(parts[2], "*")), glob(parts[3])
	return r, nil
}

func (r *rule) matches(iface *types.Named, method string) bool {
	return r.method.match(method) && r.typ.match(iface.Obj().Name()) && r.pkg.matchPackage(iface.Obj().Pkg())
}

// covers reports whether r matches all that other can.
func (r *rule) covers(other *rule) bool {
	return r.method.match(string(other.method)) && r.typ.match(string(other.typ)) && ("*/" + r.pkg).match("/"+string(other.pkg))
}

// isExact reports whether the rule names its method, and so is as binding as a directive.
func (r *rule) isExact() bool { return !strings.Contains(string(r.method), "*") }

// narrowest returns the rule whose kind counts, of several that match a method.
func narrowest(matching []*rule, method string) (winner *rule, _ error) {
	for _, r := range matching {
		outdone := func(other *rule) bool { return other.kind != "" && r.covers(other) && !other.covers(r) }
		switch {
		case r.kind == "" || slices.ContainsFunc(matching, outdone):
		case winner != nil && winner.kind != r.kind:
			return nil, fmt.Errorf("%s and %s give %s two kinds, and neither is the narrower: add a rule that names it in full", winner.origin, r.origin, method)
		case winner == nil || r.isExact():
			winner = r
		}
	}
	return winner, nil
}

func (all *rules) checkUsed() error {
	var errs []error
	for _, r := range all.methods {
		if !r.used && r.unfit != "" {
			errs = append(errs, fmt.Errorf("%s applies to no method, since %s: correct or remove it", r.origin, r.unfit))
		} else if !r.used {
			errs = append(errs, fmt.Errorf("%s matches no method of an interface that is woven: correct or remove it; "+
				"a scan without it reports what is woven, and package.*.* stands for all of a package", r.origin))
		}
	}
	for _, s := range slices.Concat(all.exclude, all.eager) {
		if !s.used {
			errs = append(errs, fmt.Errorf("%s matches no type that is provided: write a type (Service or orders.Service) or a package (orders or internal/legacy/...)", s.origin))
		}
	}
	return errors.Join(errs...)
}

// selector names types, or packages.
type selector struct {
	origin, text string
	used         bool
}

type selectors []*selector

// match reports whether any selects t, or one of the packages that stand for it too.
func (all selectors) match(t *types.Named, packages ...*types.Package) (matched bool) {
	for _, s := range all {
		text := strings.TrimPrefix(s.text, "./")
		path, below := strings.CutSuffix(text, "/...")
		dot := strings.LastIndexByte(text, '.')
		inPackage := func(p *types.Package) bool {
			return glob(path).matchPackage(p) || below && glob(path+"/*").matchPackage(p)
		}
		if slices.ContainsFunc(append(packages, t.Obj().Pkg()), inPackage) ||
			glob(text[dot+1:]).match(t.Obj().Name()) && (dot < 0 || glob(text[:dot]).matchPackage(t.Obj().Pkg())) {
			s.used, matched = true, true
		}
	}
	return matched
}
