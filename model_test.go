package fxweave_test

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
	"github.com/fxweave/fxweave/tags"
)

// The model: a random application, and the rules restated over plain data.

type passing int

const (
	passContext passing = iota
	dropContext
	detachContext
)

type edge struct {
	to  int
	how passing
}

type modelHandler struct {
	query, red, blue bool
	calls            []edge
}

type modelContributor struct {
	name              string
	precedence        int
	nested            bool
	kinds             handler.Kind
	needsRed, notBlue bool
}

type model struct {
	handlers     []modelHandler
	contributors []modelContributor
}

func (c modelContributor) applies(h modelHandler) bool {
	kind := handler.KindCommand
	if h.query {
		kind = handler.KindQuery
	}
	return kind&c.kinds != 0 && (h.red || !c.needsRed) && (!h.blue || !c.notBlue)
}

func (m model) expect(n, depth int) (trace []string) {
	sorted := slices.SortedFunc(slices.Values(m.contributors), func(a, b modelContributor) int {
		return cmp.Or(cmp.Compare(a.precedence, b.precedence), cmp.Compare(a.name, b.name))
	})
	var exits []string
	for _, c := range sorted {
		if c.applies(m.handlers[n]) && (depth == 0 || c.nested) {
			trace = append(trace, fmt.Sprintf("%s enters %d@%d", c.name, n, depth))
			exits = slices.Insert(exits, 0, fmt.Sprintf("%s leaves %d", c.name, n))
		}
	}
	trace = append(trace, fmt.Sprintf("handler %d@%d", n, depth))
	for _, e := range m.handlers[n].calls {
		trace = append(trace, m.expect(e.to, map[passing]int{passContext: depth + 1, dropContext: 1, detachContext: 0}[e.how])...)
	}
	return append(trace, exits...)
}

func drawModel(t *rapid.T) model {
	var m model
	count := rapid.IntRange(1, len(slots)).Draw(t, "handlers")
	for n := range count {
		h := modelHandler{query: rapid.Bool().Draw(t, "query"), red: rapid.Bool().Draw(t, "red"), blue: rapid.Bool().Draw(t, "blue")}
		if n+1 < count {
			for _, to := range rapid.SliceOfN(rapid.IntRange(n+1, count-1), 0, 3).Draw(t, "calls") {
				h.calls = append(h.calls, edge{to, rapid.SampledFrom([]passing{passContext, dropContext, detachContext}).Draw(t, "how")})
			}
		}
		m.handlers = append(m.handlers, h)
	}
	for _, name := range rapid.SliceOfNDistinct(rapid.StringMatching("[a-h]"), 0, 6, rapid.ID).Draw(t, "names") {
		m.contributors = append(m.contributors, modelContributor{
			name:       name,
			precedence: rapid.IntRange(-1, 1).Draw(t, "precedence"),
			nested:     rapid.Bool().Draw(t, "nested"),
			kinds:      rapid.SampledFrom([]handler.Kind{handler.All, handler.Commands, handler.Queries}).Draw(t, "kinds"),
			needsRed:   rapid.Bool().Draw(t, "needsRed"),
			notBlue:    rapid.Bool().Draw(t, "notBlue"),
		})
	}
	return m
}

// The real application. Types must exist at compile time, so there is one for
// each slot, kind and set of markers.

type (
	red         struct{}
	Blue        struct{}
	msg[ID any] struct{}
	body        func(context.Context) error

	nodeCommand[ID any] struct {
		tags.Command[msg[ID]]
		run body
	}
	nodeQuery[ID any] struct {
		tags.Query[msg[ID], int]
		run body
	}
	redCommand[ID any] struct {
		nodeCommand[ID]
		red
	}
	blueCommand[ID any] struct {
		nodeCommand[ID]
		Blue
	}
	purpleCommand[ID any] struct {
		redCommand[ID]
		Blue
	}
	redQuery[ID any] struct {
		nodeQuery[ID]
		red
	}
	blueQuery[ID any] struct {
		nodeQuery[ID]
		Blue
	}
	purpleQuery[ID any] struct {
		redQuery[ID]
		Blue
	}
)

func (red) Red() {}

func (h *nodeCommand[ID]) set(b body)                                       { h.run = b }
func (h *nodeQuery[ID]) set(b body)                                         { h.run = b }
func (h *nodeCommand[ID]) Handle(ctx context.Context, _ msg[ID]) error      { return h.run(ctx) }
func (h *nodeQuery[ID]) Handle(ctx context.Context, _ msg[ID]) (int, error) { return 1, h.run(ctx) }

type slot struct {
	message reflect.Type
	types   map[[3]bool]reflect.Type // by query, red, blue
	offered map[bool]reflect.Type    // by query
	call    func(ctx context.Context, h any) error
}

func newSlot[ID any]() slot {
	return slot{
		message: reflect.TypeFor[msg[ID]](),
		types: map[[3]bool]reflect.Type{
			{false, false, false}: reflect.TypeFor[*nodeCommand[ID]](), {true, false, false}: reflect.TypeFor[*nodeQuery[ID]](),
			{false, true, false}: reflect.TypeFor[*redCommand[ID]](), {true, true, false}: reflect.TypeFor[*redQuery[ID]](),
			{false, false, true}: reflect.TypeFor[*blueCommand[ID]](), {true, false, true}: reflect.TypeFor[*blueQuery[ID]](),
			{false, true, true}: reflect.TypeFor[*purpleCommand[ID]](), {true, true, true}: reflect.TypeFor[*purpleQuery[ID]](),
		},
		offered: map[bool]reflect.Type{false: reflect.TypeFor[handler.Command[msg[ID]]](), true: reflect.TypeFor[handler.Query[msg[ID], int]]()},
		call: func(ctx context.Context, h any) error {
			if query, ok := h.(handler.Query[msg[ID], int]); ok {
				_, err := query.Handle(ctx, msg[ID]{})
				return err
			}
			return h.(handler.Command[msg[ID]]).Handle(ctx, msg[ID]{})
		},
	}
}

var slots = []slot{newSlot[*[0]int](), newSlot[*[1]int](), newSlot[*[2]int](), newSlot[*[3]int](), newSlot[*[4]int](), newSlot[*[5]int]()}

func (m model) offered(n int) reflect.Type { return slots[n].offered[m.handlers[n].query] }

func (m model) constructor(n int, j *journal) any {
	h := m.handlers[n]
	var in []reflect.Type
	for _, e := range h.calls {
		in = append(in, m.offered(e.to))
	}
	out := slots[n].types[[3]bool{h.query, h.red, h.blue}]
	return reflect.MakeFunc(reflect.FuncOf(in, []reflect.Type{out}, false), func(args []reflect.Value) []reflect.Value {
		args = slices.Clone(args)
		instance := reflect.New(out.Elem())
		instance.Interface().(interface{ set(body) }).set(func(ctx context.Context) error {
			depth, _ := nested.Depth(ctx)
			j.add("handler %d@%d", n, depth)
			for i, e := range h.calls {
				passed := map[passing]context.Context{passContext: ctx, dropContext: context.Background(), detachContext: nested.Detach(ctx)}
				if err := slots[e.to].call(passed[e.how], args[i].Interface()); err != nil {
					return err
				}
			}
			return nil
		})
		return []reflect.Value{instance}
	}).Interface()
}

func (c modelContributor) build(j *journal) contributor.Contributor {
	opts := []contributor.Option{contributor.Precedence(c.precedence), contributor.For(c.kinds)}
	if c.nested {
		opts = append(opts, contributor.Nested())
	}
	if c.needsRed {
		opts = append(opts, contributor.OptIn[interface{ Red() }]())
	}
	if c.notBlue {
		opts = append(opts, contributor.OptOut[Blue]())
	}
	return contributor.New(c.name, interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		n := slices.IndexFunc(slots, func(s slot) bool { return s.message == call.Handler().Message })
		j.add("%s enters %d@%d", c.name, n, call.Depth())
		defer j.add("%s leaves %d", c.name, n)
		return next(ctx, call)
	}), opts...)
}

// seed fixes rapid's seed, unless the command line has set one.
func seed(t *testing.T) {
	t.Helper()
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		require.NoError(t, flag.Set("rapid.seed", "20261221"))
	}
}

func TestRandomApplicationsFollowTheModel(t *testing.T) {
	seed(t)
	rapid.Check(t, func(t *rapid.T) {
		m := drawModel(t)
		var j journal
		var constructors []any
		consumed := []reflect.Type{reflect.TypeFor[*contributor.Plan]()}
		for n := range m.handlers {
			constructors = append(constructors, m.constructor(n, &j))
			consumed = append(consumed, m.offered(n))
		}
		var plans []string
		use := reflect.MakeFunc(reflect.FuncOf(consumed, nil, false), func(args []reflect.Value) []reflect.Value {
			plans = append(plans, args[0].Interface().(*contributor.Plan).String())
			for n := range m.handlers {
				require.NoError(t, slots[n].call(context.Background(), args[n+1].Interface()))
				require.Equal(t, m.expect(n, 0), j.take())
			}
			return nil
		}).Interface()

		for _, start := range []starter{startFx, startDig} {
			var steps []step
			shuffled := rapid.Permutation(constructors).Draw(t, "constructors")
			for part := range slices.Chunk(shuffled, rapid.IntRange(1, len(slots)).Draw(t, "per call")) {
				steps = append(steps, provide(part...))
			}
			for _, c := range m.contributors {
				if rapid.Bool().Draw(t, "constructed") {
					steps = append(steps, provide(func() contributor.Contributor { return c.build(&j) }))
				} else {
					steps = append(steps, contribute(c.build(&j)))
				}
			}
			require.NoError(t, start(use, rapid.Permutation(steps).Draw(t, "steps")...))
		}
		require.Equal(t, plans[0], plans[1], "the order of options changed the plan")
	})
}
