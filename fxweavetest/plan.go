package fxweavetest

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/contributor"
)

// AssertChain checks that an outermost call of the message M passes through exactly
// the named contributors, outermost first. For an event it checks each listener.
func AssertChain[M any](t TB, plan *contributor.Plan, want ...string) {
	t.Helper()
	assertChain[M](t, plan, "outermost", contributor.HandlerPlan.Outermost, want)
}

// AssertNestedChain is [AssertChain] for a nested call.
func AssertNestedChain[M any](t TB, plan *contributor.Plan, want ...string) {
	t.Helper()
	assertChain[M](t, plan, "nested", contributor.HandlerPlan.Nested, want)
}

func assertChain[M any](t TB, plan *contributor.Plan, role string, chain func(contributor.HandlerPlan) []string, want []string) {
	t.Helper()
	found := false
	for _, h := range withoutRecorder(plan) {
		if h.Handler.Message != reflect.TypeFor[M]() {
			continue
		}
		found = true
		if got := chain(h); !slices.Equal(got, want) {
			t.Errorf("the %s chain of %v is %q, want %q\n%v", role, h.Handler, got, want, h)
		}
	}
	if !found {
		t.Errorf("no handler takes %v", reflect.TypeFor[M]())
	}
}

// withoutRecorder returns the handlers' plans as they are in production.
func withoutRecorder(plan *contributor.Plan) []contributor.HandlerPlan {
	handlers := plan.Handlers()
	for n, h := range handlers {
		handlers[n].Steps = slices.DeleteFunc(slices.Clone(h.Steps), func(s contributor.Step) bool { return s.Name == recorderName || s.Name == "queuetest.Tracker" })
	}
	return handlers
}

// AssertGolden checks the plan's text against the file at path. With the
// environment variable FXWEAVE_UPDATE_GOLDEN set to 1, it writes the file instead.
func AssertGolden(t TB, plan *contributor.Plan, path string) {
	t.Helper()
	var blocks []string
	for _, h := range slices.Concat(withoutRecorder(plan), plan.Dispatches()) {
		blocks = append(blocks, h.String())
	}
	got := strings.Join(blocks, "\n")
	if os.Getenv("FXWEAVE_UPDATE_GOLDEN") == "1" {
		err := os.MkdirAll(filepath.Dir(path), 0o755)
		if err == nil {
			err = os.WriteFile(path, []byte(got), 0o644)
		}
		if err != nil {
			t.Errorf("cannot write the golden file: %v", err)
		}
		return
	}
	const fix = "if the plan is right, run the test with FXWEAVE_UPDATE_GOLDEN=1"
	golden, err := os.ReadFile(path)
	if err != nil {
		t.Errorf("%v: %s", err, fix)
		return
	}
	// A checkout on Windows may have changed the line endings.
	want := strings.ReplaceAll(string(golden), "\r\n", "\n")
	if got == want {
		return
	}
	gotLines, wantLines := strings.Split(got+"\n(the end)", "\n"), strings.Split(want+"\n(the end)", "\n")
	n := 0
	for n < min(len(gotLines), len(wantLines))-1 && gotLines[n] == wantLines[n] {
		n++
	}
	t.Errorf("the plan differs from %s at line %d: %s\n got: %q\nwant: %q", path, n+1, fix, gotLines[n], wantLines[n])
}
