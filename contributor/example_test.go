package contributor_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type Refund struct{ Cents int }

type RefundHandler struct{ tags.Command[Refund] }

func NewRefundHandler() *RefundHandler { return &RefundHandler{} }

func (*RefundHandler) Role() string { return "accountant" }

func (*RefundHandler) Handle(_ context.Context, c Refund) error {
	fmt.Println("refunded", c.Cents)
	return nil
}

// refund starts an application and sends it one command.
func refund(opts ...fx.Option) {
	app := fx.New(fxweave.Module, fxweave.Provide(NewRefundHandler), fx.Options(opts...), fx.NopLogger,
		fx.Invoke(func(h handler.Command[Refund]) error { return h.Handle(context.Background(), Refund{Cents: 500}) }))
	if err := app.Err(); err != nil {
		fmt.Println(err)
	}
}

func printing(text string) interceptor.Func {
	return func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		fmt.Println(text)
		return next(ctx, call)
	}
}

// A marker can carry values. They are read once, at start-up.
func ExamplePerHandler() {
	type Restricted interface{ Role() string }

	roles := contributor.PerHandler("roles", func(h *contributor.Candidate) (interceptor.Interceptor, error) {
		marker, _ := contributor.Marker[Restricted](h)
		return printing("needs the role " + marker.Role()), nil
	}, contributor.OptIn[Restricted](), contributor.Nested())

	refund(fxweave.Contribute(roles))
	// Output:
	// needs the role accountant
	// refunded 500
}

type Notice[M any] struct{ Text string }

func (Notice[M]) CompanionOf() reflect.Type { return reflect.TypeFor[M]() }
func (n Notice[M]) text() string            { return n.Text }

type Notices struct{}

func (Notices) Name() string { return "notices" }

func (Notices) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	found := contributor.Companions[interface{ text() string }](h)
	if len(found) == 0 {
		return contributor.Skip("no notice"), nil
	}
	return contributor.Decision{Interceptor: printing(found[0].text())}, nil
}

func ExampleCompanions() {
	refund(
		fxweave.Contribute(Notices{}),
		fxweave.Provide(func() Notice[Refund] { return Notice[Refund]{Text: "refunds take three days"} }),
	)
	// Output:
	// refunds take three days
	// refunded 500
}

func ExampleWhere() {
	inGo := contributor.MessageIs[Refund]().And(contributor.Not(contributor.Marked[tags.NoTransaction]()))
	fromText, err := contributor.ParsePointcut("kind:command && !@NoTransaction || Catalog::Find", nil)
	if err != nil {
		fmt.Println(err)
	}

	refund(fxweave.Contribute(
		contributor.New("a", printing("chosen in Go"), contributor.Where(inGo)),
		contributor.New("b", printing("chosen by text"), contributor.Where(fromText)),
	))
	// Output:
	// chosen in Go
	// chosen by text
	// refunded 500
}

func ExampleParsePointcut() {
	_, err := contributor.ParsePointcut("shop/order/* & @Retry", nil)
	fmt.Println(err)
	// Output: pointcut: column 14: expected && or ||, found '&'
}

func ExampleOrigins() {
	refund(fxweave.Contribute(
		contributor.New("csrf", printing("from the web"), contributor.Origins(message.HTTP, message.WebSocket)),
		contributor.New("local", printing("from Go"), contributor.Origins(message.Direct)),
	))
	// Output:
	// from Go
	// refunded 500
}

type Close struct{}

type CloseHandler struct{ tags.Command[Close] }

func (CloseHandler) Interceptors() []interceptor.Interceptor {
	return []interceptor.Interceptor{printing("lock the ledger"), printing("take a snapshot")}
}

func (CloseHandler) Handle(context.Context, Close) error { return nil }

// A handler can list interceptors of its own.
func Example_ownInterceptors() {
	refund(fxweave.Provide(func() CloseHandler { return CloseHandler{} }),
		fx.Invoke(func(h handler.Command[Close]) error { return h.Handle(context.Background(), Close{}) }))
	// Output:
	// lock the ledger
	// take a snapshot
	// refunded 500
}

func ExamplePlan_ServeHTTP() {
	refund(fx.Invoke(func(plan *contributor.Plan) {
		mux := http.NewServeMux()
		mux.Handle("GET /debug/plan", plan)

		w := httptest.NewRecorder()
		mux.ServeHTTP(w, httptest.NewRequestWithContext(context.Background(), http.MethodGet, "/debug/plan?format=dot", nil))
		fmt.Print(w.Body)
	}))
	// Output:
	// digraph plan {
	//   rankdir=LR;
	//   node [shape=box];
	//   h0 [label="contributor_test.RefundHandler\ncommand contributor_test.Refund\noutermost: (none)\nnested: (none)"];
	// }
	// refunded 500
}

func ExamplePlan_MarshalJSON() {
	refund(fx.Invoke(func(plan *contributor.Plan) error { return json.NewEncoder(os.Stdout).Encode(plan) }))
	// Output:
	// {"version":1,"handlers":[{"name":"contributor_test.RefundHandler","kind":"command","message":"contributor_test.Refund","chain":[],"nests":[],"skipped":[]}],"dispatches":[]}
	// refunded 500
}

func ExamplePlan_Mermaid() {
	refund(fx.Invoke(func(plan *contributor.Plan) { fmt.Print(plan.Mermaid()) }))
	// Output:
	// flowchart LR
	//   h0["contributor#95;test.RefundHandler<br/>command contributor#95;test.Refund<br/>outermost#58; #40;none#41;<br/>nested#58; #40;none#41;"]
	// refunded 500
}
