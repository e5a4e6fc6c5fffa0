package contributor_test

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

type (
	Catalog    interface{ Find() }
	importer   struct{ tags.NoTransaction }
	box[T any] struct{}
	retrying   struct{ tags.Retry }
	restricted interface{ Role() string }
)

// shop describes four handlers, one of them from another package.
func shop() []*handler.Description {
	describe := func(name string, instance any, kind handler.Kind, message any) *handler.Description {
		d := handler.Describe(instance, kind, reflect.TypeOf(message), nil)
		d.Name = name
		return d
	}
	find := describe("find", box[int]{}, handler.KindQuery, time.May)
	find.Interface, find.Method = reflect.TypeFor[Catalog](), "Find"
	return []*handler.Description{
		describe("refund", &RefundHandler{}, handler.KindCommand, Refund{}),
		describe("import", importer{}, handler.KindResultCommand, &box[string]{}),
		describe("log", &handler.Source{}, handler.KindEvent, 1),
		find,
	}
}

func planFor(handlers []*handler.Description, contributors ...contributor.Contributor) (*contributor.Plan, error) {
	in := contributor.Input{Handlers: handlers}
	for _, c := range contributors {
		in.Contributors = append(in.Contributors, contributor.Sourced[contributor.Contributor]{Value: c})
	}
	return contributor.NewPlan(in)
}

func where(p contributor.Pointcut, opts ...contributor.Option) contributor.Contributor {
	return contributor.New("cut", interceptor.Hooks{}, append(opts, contributor.Where(p))...)
}

func matched(t *testing.T, p contributor.Pointcut) string {
	t.Helper()
	plan, err := planFor(shop(), where(p, contributor.Optional()))
	require.NoError(t, err)
	var names []string
	for _, h := range plan.Handlers() {
		if len(h.Steps) > 0 {
			names = append(names, h.Handler.Name)
		}
	}
	return strings.Join(names, " ")
}

func parse(text string) (contributor.Pointcut, error) {
	return contributor.ParsePointcut(text, map[string]contributor.Pointcut{"Restricted": contributor.Marked[restricted]()})
}

func mustParse(t *testing.T, text string) contributor.Pointcut {
	t.Helper()
	p, err := parse(text)
	require.NoError(t, err, text)
	return p
}

var expressions = map[string]string{
	"kind:command":                       "import refund",
	"kind:result-command||kind:event":    "import log",
	"@NoTransaction":                     "import",
	"@Restricted":                        "refund",
	"fxweave/handler/*":                  "log",
	"github.com/fxweave/*":               "find import log refund",
	"fxweave/hand/* || weave/handler/*":  "",
	"Refund":                             "refund",
	"box":                                "find import",
	"handler:box":                        "find",
	"message:contributor_test.box":       "import",
	"time.Month":                         "find",
	"other.Month":                        "",
	"Catalog::Find":                      "find",
	"Catalog::Save":                      "",
	"Catalog::*":                         "find",
	"*::Handle":                          "import log refund",
	"!*::*":                              "",
	"!!Refund":                           "refund",
	"kind:event || box && kind:query":    "find log",
	"(kind:event || box) && !kind:query": "import log",

	" fxweave/contributor_test/* && !@NoTransaction &&\n\tkind:command || Catalog::Find ": "find refund",
}

func TestParsedPointcuts(t *testing.T) {
	for text, want := range expressions {
		assert.Equal(t, want, matched(t, mustParse(t, text)), text)
	}
}

func TestCombinators(t *testing.T) {
	for _, c := range []struct {
		p          contributor.Pointcut
		text, want string
	}{
		{contributor.HandlerIs[RefundHandler](), "handler:contributor_test.RefundHandler", "refund"},
		{contributor.HandlerIs[restricted](), "handler:contributor_test.restricted", "refund"},
		{contributor.MessageIs[fmt.Stringer]().Or(contributor.Method("Save")), "message:fmt.Stringer || *::Save", "find"},
		{contributor.Not(contributor.OfKind(handler.Commands | handler.Events)), "!(kind:command || kind:event)", "find"},
		{contributor.OfKind(handler.KindCommand), "kind:plain-command", "refund"},
		{contributor.InPackage("contributor_test").And(contributor.Marked[tags.NoTransaction]()), "contributor_test/* && @tags.NoTransaction", "import"},
	} {
		assert.Equal(t, c.text, c.p.String())
		assert.Equal(t, c.want, matched(t, c.p), c.text)
	}
}

func TestSyntaxErrorsGiveTheColumn(t *testing.T) {
	for text, want := range map[string]string{
		"":                            "column 1: expected a package",
		"a &&":                        "column 5: expected a package, a type, a @marker or a kind, found the end",
		"größe & b":                   `column 7: expected && or ||, found '&'`,
		"(a b)":                       "column 4: expected &&, || or )",
		"a || @Audited":               `column 6: unknown marker "Audited": use one of `,
		"kind:job":                    `column 1: unknown kind "job"`,
		"type:A":                      `column 1: unknown prefix "type"`,
		"a && shop/order":             "column 6: \"shop/order\" is not a type name; a package ends in /*",
		"shop/*/order/*":              "column 1: \"shop/*/order\" is not a package path",
		"A::":                         `column 1: "" is not a method name`,
		strings.Repeat("(", 40):       "column 33: nested more than 32 deep",
		strings.Repeat("!", 33) + "a": "column 33: nested more than 32 deep",
		strings.Repeat("a||", 2000):   "column 4097: the text is longer than 4096 bytes",
	} {
		_, err := parse(text)
		require.ErrorContains(t, err, want)
	}
}

func TestPointcutThatNamesSomethingMustMatch(t *testing.T) {
	for _, text := range []string{"shop/order/*", "Missing", "Catalog::Save", "Refund && kind:query"} {
		_, err := planFor(shop(), where(mustParse(t, text)))
		require.ErrorContains(t, err, fmt.Sprintf("its pointcut %q matches no handler", text))
	}
	_, err := planFor(shop(), where(mustParse(t, "kind:stream || @Retry")))
	require.NoError(t, err)

	_, err = planFor(shop(), where(contributor.Not(contributor.InPackage("")).Or(contributor.Method("Find"))))
	require.ErrorContains(t, err, "has an empty part")
}

func TestExcludingATagDoesNotServeIt(t *testing.T) {
	handlers := []*handler.Description{handler.Describe(retrying{}, handler.KindCommand, reflect.TypeFor[int](), nil)}
	_, err := planFor(handlers, where(mustParse(t, "@Retry")))
	require.NoError(t, err)
	for _, text := range []string{"!@Retry || kind:command", "@Retry && kind:query || kind:command"} {
		_, err = planFor(handlers, where(mustParse(t, text)))
		require.ErrorContains(t, err, "no contributor serves")
	}
}

// Any text gives either an error inside the text, or a pointcut whose printed form
// means the same.
func FuzzParsePointcut(f *testing.F) {
	for text := range expressions {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := parse(text)
		if err != nil {
			syntax, ok := errors.AsType[*contributor.SyntaxError](err)
			require.True(t, ok)
			require.Positive(t, syntax.Column)
			require.LessOrEqual(t, syntax.Column, utf8.RuneCountInString(text)+4) // the length limit can cut a character
			return
		}
		if len(p.String()) <= 4096 { // printing adds spaces
			again := mustParse(t, p.String())
			require.Equal(t, p.String(), again.String())
			require.Equal(t, matched(t, p), matched(t, again))
		}
	})
}
