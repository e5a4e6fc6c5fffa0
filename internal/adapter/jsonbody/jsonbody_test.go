package jsonbody_test

import (
	"encoding/json"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/internal/adapter/jsonbody"
)

type Audit struct {
	Note string `json:"note"`
}

type order struct {
	Audit
	Name  string `json:"name"`
	Lines []struct {
		Count uint8 `json:"count"`
	} `json:"lines"`
	Total  int16       `json:"total"`
	Rush   bool        `json:"rush"`
	Weight float32     `json:"weight"`
	At     time.Time   `json:"at"`
	Host   *netip.Addr `json:"host"`
	Blob   []byte      `json:"blob"`
	Extra  any         `json:"extra"`
	Code   code        `json:"code"`
}

type code struct{}

var errSecret = errors.New("open /etc/codes: no such file")

func (*code) UnmarshalJSON([]byte) error { return errSecret }

func nest(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

func TestReadsWhatClientsSend(t *testing.T) {
	for body, want := range map[string]string{
		"\xef\xbb\xbf" + `{"name":"Zoë"}`:             "Zoë",
		"\r\n{\r\n\t\"name\" : \"a\"\r\n}\r\n":        "a",
		`{"NAME":"a"}`:                                "a",
		`{"name":"\ud83d\ude00 \ufffd"}`:              "😀 \ufffd",
		`{"name":"\\ud800 \"name\": [{\\"}`:           `\ud800 "name": [{\`,
		`{"name":"name","extra":{"name":1}}`:          "name",
		`{"lines":[{"count":1},{"count":2}]}`:         "",
		`{"extra":` + nest(jsonbody.MaxDepth-1) + `}`: "",
		`{"name":"` + strings.Repeat("[", 100) + `"}`: strings.Repeat("[", 100),
	} {
		var got order
		require.NoError(t, jsonbody.Decode([]byte(body), &got), body)
		assert.Equal(t, want, got.Name)
	}
}

func TestNumberKeepsItsDigits(t *testing.T) {
	var got order
	require.NoError(t, jsonbody.Decode([]byte(`{"extra":9007199254740993}`), &got))
	assert.Equal(t, json.Number("9007199254740993"), got.Extra)
}

func TestRefusalsNameTheCauseAndNothingOfGo(t *testing.T) {
	for _, c := range [][2]string{
		{"", "there is no JSON"},
		{"\xef\xbb\xbf \r\n", "there is no JSON"},
		{" null\n", "the JSON is null"},
		{"\xff\xfe{\x00}\x00", "UTF-16"},
		{"\xfe\xff\x00{\x00}", "UTF-16"},
		{"{\x00}\x00", "UTF-16"},
		{"{\"name\":\"Zo\xeb\"}", "the byte 0xEB at offset 11 is not UTF-8"},
		{`{"name":"\ud83d"}`, `\ud83d at offset 9 is half of a surrogate pair`},
		{`{"name":"\ude00\ud83d"}`, "half of a surrogate pair"},
		{`{"name":"a"`, "cut short at offset 11"},
		{`{"name":"a",}`, "malformed at offset 12: invalid character '}'"},
		{"\xef\xbb\xbf{,}", "malformed at offset 4"},
		{`{“name”:1}`, "malformed at offset 1: invalid character U+201C"},
		{`{} {}`, "more after the JSON, at offset 3"},
		{`{}}`, "more after the JSON, at offset 2"},
		{nest(jsonbody.MaxDepth + 1), "nested more than 64 levels"},
		{strings.Repeat("[", 1<<20), "nested more than 64 levels"},
		{`{"name":"a","name":"b"}`, `"name" at offset 12 is repeated`},
		{`{"name":"a","lines":[{}],"N\u0041ME" :"b"}`, `"NAME" at offset 25 is repeated`},
		{`{"ruſh":true,"rush":false}`, "is repeated"},
		{`{"colour":"a"}`, `the field "colour" is unknown`},
		{`{"a\nb` + strings.Repeat("c", 999) + `":1}`, `the field "a\nbcc`},
		{`[]`, "the value, near offset 1, must be an object"},
		{`{"note":1}`, `the field "note", near offset 9, must be a string`},
		{`{"lines":[{"count":256}]}`, `"lines.count", near offset 22, must be a whole number in plain digits, from 0 to 255`},
		{`{"total":1.5}`, "from -32768 to 32767"},
		{`{"lines":{}}`, "must be an array"},
		{`{"rush":"yes"}`, "must be true or false"},
		{`{"weight":1e99}`, "must be a number that fits in 32 bits"},
		{`{"host":1}`, "must be a string"},
		{`{"at":"01/02/2024"}`, `"01/02/2024" is not a time of the form 2025-12-31T23:59:00+01:00`},
		{`{"blob":"!"}`, "base64"},
		{`{"code":1}`, "does not have the form"},
	} {
		err := jsonbody.Decode([]byte(c[0]), new(order))
		require.ErrorContains(t, err, c[1])
		assert.NotRegexp(t, `order|Audit|Go |uint8|int16|netip|json:|/etc|\n`, err.Error())
		assert.Less(t, len(err.Error()), 200)
	}
}

func TestCausesCanBeFound(t *testing.T) {
	assert.ErrorIs(t, jsonbody.Decode(nil, new(order)), jsonbody.ErrEmpty)
	assert.ErrorIs(t, jsonbody.Decode([]byte(`{"code":1}`), new(order)), errSecret)
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(`{"name":"\ud83d\ude00\\","lines":[{"count":1}],"extra":{"a":[null]}}`))
	f.Add([]byte("\xef\xbb\xbf\"\\ud800\""))
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := jsonbody.Decode(data, new(order)); err != nil {
			assert.True(t, utf8.ValidString(err.Error()))
			assert.NotContains(t, err.Error(), "\n")
		}
	})
}
