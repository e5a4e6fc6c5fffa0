package console

import (
	"maps"
	"net/url"
	"slices"
	"strings"
)

// tableView is a table under the filters of a URL: q, kind, package, and any number of with and without.
type tableView struct {
	Query url.Values
	Total int

	// Matches pass all the filters. Partial have an interceptor that "without" names, but not on every call.
	Matches, Partial []match

	Active, Kinds, Packages []choice
	Interceptors            []interceptorChoice
}

type match struct {
	row
	Why []string // for each "without"
}

// choice is a link that turns one filter on or off. Count is how many rows match with the filter on.
type choice struct {
	Label, URL string
	Count      int
	On         bool
}

type interceptorChoice struct{ With, Without choice }

func (t table) filter(asked url.Values) tableView {
	query := url.Values{}
	for _, key := range []string{"view", "q", "kind", "package", "with", "without"} {
		for _, value := range distinct(asked[key]) {
			if value != "" {
				query = withFilter(query, key, value)
			}
		}
	}
	v := tableView{Query: query, Total: len(t.rows)}
	v.Matches, v.Partial = t.match(query)
	for _, key := range slices.Sorted(maps.Keys(query)) {
		for _, value := range query[key] {
			if key != "view" {
				v.Active = append(v.Active, choice{Label: key + ": " + value, URL: "?" + withoutFilter(query, key, value).Encode()})
			}
		}
	}
	for _, kind := range t.kinds {
		v.Kinds = append(v.Kinds, t.choice(query, "kind", kind, kind))
	}
	for _, path := range t.packages {
		v.Packages = append(v.Packages, t.choice(query, "package", path, shortPath(path, t.packages)))
	}
	for _, name := range t.interceptors {
		v.Interceptors = append(v.Interceptors, interceptorChoice{
			t.choice(withoutFilter(query, "without", name), "with", name, name),
			t.choice(withoutFilter(query, "with", name), "without", name, name),
		})
	}
	return v
}

func (t table) match(query url.Values) (matches, partial []match) {
	words, kind, path := strings.Fields(strings.ToLower(query.Get("q"))), query.Get("kind"), query.Get("package")
	for _, r := range t.rows {
		ok := (kind == "" || kind == r.Kind) && (path == "" || path == r.Package) &&
			!slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(r.text, word) }) &&
			!slices.ContainsFunc(query["with"], func(name string) bool { all, _ := r.lacks(name); return all })
		m, lacksAll := match{row: r}, true
		for _, name := range query["without"] {
			all, why := r.lacks(name)
			ok, lacksAll, m.Why = ok && why != "", lacksAll && all, append(m.Why, name+": "+why)
		}
		if ok && lacksAll {
			matches = append(matches, m)
		} else if ok {
			partial = append(partial, m)
		}
	}
	return matches, partial
}

func (t table) choice(query url.Values, key, value, label string) choice {
	on, next := slices.Contains(query[key], value), withFilter(query, key, value)
	matches, _ := t.match(next)
	if on {
		next = withoutFilter(query, key, value)
	}
	return choice{label, "?" + next.Encode(), len(matches), on}
}

// withFilter returns a copy of query with a filter on. Only "with" and "without" hold more than one value.
func withFilter(query url.Values, key, value string) url.Values {
	next := withoutFilter(query, key, value)
	if key == "with" || key == "without" {
		next.Add(key, value)
	} else {
		next.Set(key, value)
	}
	return next
}

func withoutFilter(query url.Values, key, value string) url.Values {
	next := maps.Clone(query)
	next[key] = slices.DeleteFunc(slices.Clone(query[key]), func(v string) bool { return v == value })
	return next
}

// shortPath returns the shortest end of an import path that tells it from the others.
func shortPath(path string, all []string) string {
	for at := strings.LastIndexByte(path, '/'); at > 0; at = strings.LastIndexByte(path[:at], '/') {
		if !slices.ContainsFunc(all, func(other string) bool { return other != path && strings.HasSuffix("/"+other, path[at:]) }) {
			return path[at+1:]
		}
	}
	return path
}
