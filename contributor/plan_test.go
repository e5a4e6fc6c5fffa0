package contributor_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
)

// awkwardPlan has generic types, and a name that tries to break out of each format.
func awkwardPlan(t *testing.T) *contributor.Plan {
	t.Helper()
	inner := handler.Describe(box[[]int]{}, handler.KindQuery, reflect.TypeFor[*int](), reflect.TypeFor[map[string]int]())
	outer := handler.Describe(&RefundHandler{}, handler.KindCommand, reflect.TypeFor[int](), nil)
	outer.Nests = []*handler.Description{inner}
	plan, err := planFor([]*handler.Description{inner, outer},
		contributor.New(`"]<b>&\`, interceptor.Hooks{}, contributor.For(handler.Queries), contributor.Nested(), contributor.Origins(message.HTTP)))
	require.NoError(t, err)
	return plan
}

func TestJSON(t *testing.T) {
	encoded, err := json.Marshal(awkwardPlan(t))
	require.NoError(t, err)
	assert.Equal(t, `{"version":1,"handlers":[`+
		`{"name":"contributor_test.RefundHandler","kind":"command","message":"int","chain":[],"nests":["contributor_test.box[[]int]"],`+
		`"skipped":[{"name":"\"]\u003cb\u003e\u0026\\","reason":"kind is not query"}]},`+
		`{"name":"contributor_test.box[[]int]","kind":"query","message":"*int","result":"map[string]int",`+
		`"chain":[{"name":"\"]\u003cb\u003e\u0026\\","precedence":0,"phase":"around","nested":true,"origins":["http"]}],"nests":[],"skipped":[]}`+
		`],"dispatches":[]}`, string(encoded))
}

func TestDOT(t *testing.T) {
	assert.Equal(t, `digraph plan {
  rankdir=LR;
  node [shape=box];
  h0 [label="contributor_test.RefundHandler\ncommand int\noutermost: (none)\nnested: (none)"];
  h1 [label="contributor_test.box[[]int]\nquery *int -> map[string]int\noutermost: \"]<b>&amp;\\[http]\nnested: \"]<b>&amp;\\[http]"];
  h0 -> h1;
}
`, awkwardPlan(t).DOT())
}

func TestMermaid(t *testing.T) {
	const name = "#34;#93;#60;b#62;#38;#92;#91;http#93;"
	assert.Equal(t, `flowchart LR
  h0["contributor#95;test.RefundHandler<br/>command int<br/>outermost#58; #40;none#41;<br/>nested#58; #40;none#41;"]
  h1["contributor#95;test.box#91;#91;#93;int#93;<br/>query #42;int #45;#62; map#91;string#93;int<br/>outermost#58; `+name+`<br/>nested#58; `+name+`"]
  h0 --> h1
`, awkwardPlan(t).Mermaid())
}

func TestServeHTTP(t *testing.T) {
	plan := awkwardPlan(t)
	request := func(method, target string) *httptest.ResponseRecorder {
		w := httptest.NewRecorder()
		plan.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), method, target, nil))
		return w
	}
	for target, want := range map[string]string{"/": plan.String(), "/?format=dot": plan.DOT(), "/?format=mermaid": plan.Mermaid()} {
		w := request(http.MethodGet, target)
		assert.Equal(t, want, w.Body.String())
		assert.Equal(t, http.Header{"Content-Type": {"text/plain; charset=utf-8"}, "X-Content-Type-Options": {"nosniff"}}, w.Header())
	}
	encoded, err := json.Marshal(plan)
	require.NoError(t, err)
	assert.JSONEq(t, string(encoded), request(http.MethodGet, "/?format=json").Body.String())
	assert.Equal(t, http.StatusBadRequest, request(http.MethodGet, "/?format=xml").Code)
	assert.Equal(t, http.StatusMethodNotAllowed, request(http.MethodPost, "/").Code)
}
