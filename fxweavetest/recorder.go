package fxweavetest

import (
	"context"
	"fmt"
	"math"
	"strings"
	"sync"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

const recorderName = "fxweavetest.Recorder"

// Recorder is a contributor that records every call, outside all other
// interceptors. Pass a new one to fxweave.Contribute. The assertions of this
// package leave it out of the plan.
type Recorder struct {
	mu    sync.Mutex
	roots []*record
}

// Call is one recorded call.
type Call struct {
	Handler *handler.Description
	Message any
	Result  any
	Err     error // an *interceptor.PanicError if the call panicked
	Depth   int
	Done    bool   // false while it is running
	Calls   []Call // the calls nested in it, in the order in which they began
}

type record struct {
	Call
	children []*record
}

// parentKey finds the record of the enclosing call.
type parentKey struct{ recorder *Recorder }

// Name implements [contributor.Contributor].
func (r *Recorder) Name() string { return recorderName }

// Decide implements [contributor.Contributor].
func (r *Recorder) Decide(*contributor.Candidate) (contributor.Decision, error) {
	return contributor.Decision{Interceptor: interceptor.Func(r.record), Precedence: math.MinInt, Nested: true}, nil
}

func (r *Recorder) record(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) (err error) {
	rec := &record{Call: Call{Handler: call.Handler(), Message: call.Message(), Depth: call.Depth()}}
	r.mu.Lock()
	if parent, ok := ctx.Value(parentKey{r}).(*record); ok && call.Depth() > 0 {
		parent.children = append(parent.children, rec)
	} else {
		r.roots = append(r.roots, rec)
	}
	r.mu.Unlock()

	var failure error
	defer func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		rec.Result, rec.Err, rec.Done = call.Result(), failure, true
	}()
	watch := interceptor.Hooks{OnError: func(_ context.Context, _ *interceptor.Invocation, err error) { failure = err }}
	return watch.Intercept(context.WithValue(ctx, parentKey{r}, rec), call, next)
}

// Trees returns the outermost calls so far, in the order in which they began. A call
// whose caller dropped the context is among them, with its depth of 1.
func (r *Recorder) Trees() []Call {
	r.mu.Lock()
	defer r.mu.Unlock()
	return snapshot(r.roots)
}

func snapshot(records []*record) []Call {
	var calls []Call
	for _, rec := range records {
		call := rec.Call
		call.Calls = snapshot(rec.children)
		calls = append(calls, call)
	}
	return calls
}

// String draws the trees, a call a line: its message type and, if it failed, its error.
func (r *Recorder) String() string {
	var b strings.Builder
	var draw func(calls []Call, indent string)
	draw = func(calls []Call, indent string) {
		for _, c := range calls {
			fmt.Fprintf(&b, "%s%v", indent, c.Handler.Message)
			if c.Handler.Kind == handler.KindEvent {
				fmt.Fprintf(&b, " to %v", c.Handler)
			}
			if c.Err != nil {
				fmt.Fprintf(&b, " failed: %q", c.Err)
			}
			b.WriteByte('\n')
			draw(c.Calls, indent+"  ")
		}
	}
	draw(r.Trees(), "")
	return b.String()
}
