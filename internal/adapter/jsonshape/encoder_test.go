package jsonshape_test

import (
	"encoding"
	"encoding/json"
	"math"
	"math/big"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/internal/adapter/jsonshape"
	"github.com/fxweave/fxweave/internal/testing/testlog"
)

var (
	noon = time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)
	lmt  = noon.In(time.FixedZone("LMT", 3208))
)

const noonJSON = `"2026-01-02T12:00:00Z"`

func TestWrittenForBothPurposes(t *testing.T) {
	var e jsonshape.Encoder
	for _, c := range []struct {
		value any
		want  string
	}{
		{nil, `null`},
		{Cents{1999}, `1999`},
		{map[Level][1]big.Int{2: {*big.NewInt(7)}}, `{"L2":[7]}`},
		{Stamp{Time: noon}, noonJSON},
		{Priced{Cents: Cents{3}}, `3`},
		{OwnStamp{noon, 7}, `[` + noonJSON + `,7]`},
		{OwnGeneric[int]{noon, 7}, `[` + noonJSON + `,7]`},
		{Deal{}, `{}`},
		{Shadow{ID: "a"}, `{"ID":"a"}`},
		{struct{ ID, Id int }{1, 2}, `{"ID":1,"Id":2}`},
		{lmt, noonJSON},
		{Day{lmt}, noonJSON},
		{map[time.Time]int{lmt: 1}, `{` + noonJSON + `:1}`},
		{json.RawMessage(`[ "\ufffd" ]`), `["\ufffd"]`},
		{struct {
			At time.Time `json:",omitzero"`
		}{time.Time{}.In(lmt.Location())}, `{}`},
	} {
		for _, encode := range []func(any) ([]byte, error){e.Stored, e.Sent} {
			got, err := encode(c.value)
			require.NoError(t, err, "%#v", c.value)
			assert.Equal(t, c.want, string(got))
		}
	}
}

func TestRefusedForBothPurposes(t *testing.T) {
	loop := &Tree{}
	loop.Kids = []*Tree{loop}
	var self any
	self = &self

	var e jsonshape.Encoder
	for _, c := range []struct {
		value any
		want  string
	}{
		{Stamp{noon, 7}, "the field Order of jsonshape_test.Stamp is left out, as the MarshalJSON of the embedded time.Time"},
		{DeepStamp{Day{noon}, 7}, "the field Order"},
		{Priced{Note: "a"}, "the field Note"},
		{PtrStamp{&noon, 7}, "the field Order"},
		{AnyStamp{noon, 7}, "the field Order"},
		{Generic[int]{noon, 7}, "the field More"},
		{TinyAndMore{Tiny{[]byte("1")}, 7}, "the field Order"},
		{map[Stamp]int{{noon, 7}: 1}, "the MarshalText of the embedded time.Time"},
		{struct {
			Due Stamp `json:",omitzero"`
		}{Stamp{Order: 7}}, "at Due: the field Order"},
		{PtrStamp{}, "which is nil"},
		{AnyStamp{}, "which is nil"},
		{TwoMarshalers{Time: noon}, "whose marshaler is not used"},
		{[]Deal{{}, {Seller: Seller{2}}}, `at [1]: the field Seller.ID of jsonshape_test.Deal is left out, as it shares the name "ID"`},
		{Tree{Kids: []*Tree{{Name: "\xff"}}}, "at Kids[0].Name: the text is not UTF-8"},
		{map[string]int{"\xff": 1}, "not UTF-8"},
		{Code{"\xff"}, "not UTF-8"},
		{Box[map[string]int]{map[string]int{"\xff": 1}}, "not UTF-8"},
		{map[Parity]int{1: 1, 3: 3}, `both written as "1"`},
		{map[bool]int{}, "use keys that are strings"},
		{math.NaN(), "NaN"},
		{loop, "in a cycle"},
		{self, "in a cycle"},
	} {
		for _, encode := range []func(any) ([]byte, error){e.Stored, e.Sent} {
			got, err := encode(c.value)
			assert.ErrorContains(t, err, c.want)
			assert.NotErrorIs(t, err, jsonshape.ErrNotReadBack)
			assert.Nil(t, got)
		}
	}
	_, err := e.Sent([]Failing{{}})
	assert.ErrorIs(t, err, errFailing)
}

func TestSentButNotStored(t *testing.T) {
	type total struct {
		Sum Amount `json:",omitzero"`
	}
	type quoted struct {
		N TextAndJSON `json:",string"`
		P Parity      `json:",string"`
	}
	var e jsonshape.Encoder
	for _, c := range []struct {
		value     any
		sent, why string
	}{
		{Private{nil, "a", ""}, `{"Shown":null}`, "the field secret"},
		{Private{nil, "", "a"}, `{"Shown":null}`, "the field Hash"},
		{Private{Shown: Cents{1}}, `{"Shown":1}`, "use a concrete type"},
		{Override{Buyer: Buyer{1}}, `{}`, `ID takes its name "ID"`},
		{WriteOnly{1}, `{"v":1}`, "at N: the int changes"},
		{Mixed{1}, `1`, "a matching pair"},
		{Lower("A"), `"A"`, "a matching pair"},
		{map[Lower]int{"A": 1}, `{"A":1}`, `the key "A"`},
		{Checked{Extra: 1}, `{"N":0,"Extra":1}`, "at Extra"},
		{HalfStamp{noon, 7}, `[` + noonJSON + `,7]`, "a matching pair"},
		{PtrStamp{Time: &noon}, noonJSON, "decoding panics"},
		{PtrEmbedder{&inner{1}}, `{"X":1}`, "unexported struct"},
		{SparseEmbedder{&Sparse{}}, `{}`, "becomes nil"},
		{[]*[]int{new([]int)}, `[null]`, "becomes nil"},
		{json.Number(""), `0`, "an empty json.Number"},
		{total{Amount{0, "EUR"}}, `{}`, "at Sum.Currency"},
		{struct {
			Due *Stamp `json:",omitzero"`
		}{&Stamp{}}, `{}`, "becomes nil"},
		{quoted{1, 3}, `{"N":"1","P":"1"}`, "at P"},
		{struct{ encoding.TextMarshaler }{big.NewInt(1)}, `"1"`, "a matching pair"},
		{[]encoding.TextMarshaler{big.NewInt(1)}, `["1"]`, "a matching pair"},
	} {
		sent, err := e.Sent(c.value)
		require.NoError(t, err, "%#v", c.value)
		assert.Equal(t, c.sent, string(sent))
		stored, err := e.Stored(c.value)
		assert.ErrorIs(t, err, jsonshape.ErrNotReadBack)
		assert.ErrorContains(t, err, c.why)
		assert.Equal(t, c.sent, string(stored))
	}
}

func TestAPointerMarshalerWithNoInverseIsForClientsOnly(t *testing.T) {
	var e jsonshape.Encoder
	stored, err := e.Stored(PtrWriteOnly{1})
	require.NoError(t, err)
	sent, err := e.Sent(PtrWriteOnly{1})
	require.NoError(t, err)
	assert.Equal(t, `{"N":1} {"v":1}`, string(stored)+" "+string(sent))
}

func TestAFieldThatIsShadowedWithNoTagIsWarnedOfOnce(t *testing.T) {
	var log testlog.Log
	e := jsonshape.Encoder{Logger: log.Logger()}
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			_, err := e.Sent([]any{Shadow{Buyer{1}, "a"}, Override{Buyer{1}, "a"}})
			assert.NoError(t, err)
		})
	}
	wg.Wait()
	assert.Equal(t, 1, strings.Count(log.String(), "level=WARN"))
	assert.Contains(t, log.String(), "Buyer.ID of jsonshape_test.Shadow")
}

func TestNoDeeperThanAnEnvelopeCanBeRead(t *testing.T) {
	type nest []nest
	value := nest{}
	for range 9998 {
		value = nest{value}
	}
	var e jsonshape.Encoder
	data, err := e.Stored(value)
	require.NoError(t, err)
	assert.True(t, json.Valid([]byte(`{"body":`+string(data)+`}`)))
	_, err = e.Stored(nest{value})
	assert.ErrorAs(t, err, new(*json.UnsupportedValueError))
}

// These texts are hashed into Redis entries.
func TestShapesChangeOnlyForWhatMarshalLoses(t *testing.T) {
	const pkg = "github.com/fxweave/fxweave/internal/adapter/jsonshape_test."
	for typ, want := range map[reflect.Type]string{
		reflect.TypeFor[Tree]():                  `{Name "" string;Kids "" slice(ptr(^0));}`,
		reflect.TypeFor[[1]Cents]():              "array(" + pkg + "Cents)",
		reflect.TypeFor[map[string]*Cents]():     "map(ptr(" + pkg + "Cents))",
		reflect.TypeFor[map[string][]Cents]():    "map(slice(" + pkg + "Cents))",
		reflect.TypeFor[map[int]PtrWriteOnly]():  `map({N "" int;})`,
		reflect.TypeFor[Day]():                   pkg + "Day",
		reflect.TypeFor[OwnStamp]():              pkg + "OwnStamp",
		reflect.TypeFor[Validated]():             `{N "" int;}`,
		reflect.TypeFor[map[string]Cents]():      "map(" + pkg + "Cents) checked",
		reflect.TypeFor[map[string][1]big.Int](): "map(array(math/big.Int)) checked",
		reflect.TypeFor[map[Level]int]():         "map(int) checked",
		reflect.TypeFor[Stamp]():                 pkg + "Stamp checked",
		reflect.TypeFor[WriteOnly]():             `{N "" int;} checked`,
		reflect.TypeFor[Checked]():               `{Validated "" {N "" int;};Extra "" int;} checked`,
		reflect.TypeFor[Deal]():                  `{Buyer "" {ID "" int;};Seller "" {ID "" int;};} checked`,
	} {
		got, err := jsonshape.Of(typ)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func BenchmarkEncode(b *testing.B) {
	type line struct {
		SKU      string `json:"sku"`
		Quantity int    `json:"quantity"`
		Price    float64
	}
	type order struct {
		ID, Customer string
		Placed       time.Time
		Lines        []line
		Labels       map[string]string `json:",omitempty"`
	}
	type doubtful struct {
		Order order
		Check Validated
	}
	large := order{"o-1", "Zoë", noon, make([]line, 20), map[string]string{"gift": "yes"}}
	for i := range large.Lines {
		large.Lines[i] = line{"tea-green-100", i, 19.99}
	}
	var e jsonshape.Encoder
	for _, c := range []struct {
		name  string
		value any
	}{{"small", Amount{1999, "EUR"}}, {"order", large}, {"read back", doubtful{Order: large}}} {
		for i, encode := range []func(any) ([]byte, error){json.Marshal, e.Stored, e.Sent} {
			b.Run(c.name+"/"+[]string{"Marshal", "Stored", "Sent"}[i], func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if _, err := encode(c.value); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
