package console

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"unicode"
	"unicode/utf8"

	"github.com/fxweave/fxweave/adapter/broker"
)

const (
	payloadBudget = 64 << 10 // bytes of data that one page shows, of all its messages together
	indentUpTo    = 4 << 10  // indenting can square the size of JSON
)

// payload is the data of a message, as far as it is shown.
type payload struct {
	broker.Message
	Text  string
	Shown int // bytes of Data
}

func payloadsOf(messages []broker.Message) []payload {
	var all []payload
	left := payloadBudget
	for _, m := range messages {
		shown := min(len(m.Data), left)
		all, left = append(all, payload{m, readable(m.Data, shown), shown}), left-shown
	}
	return all
}

// readable returns the first n bytes of data as indented JSON, as text, or else in hexadecimal.
func readable(data []byte, n int) string {
	unprintable := func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }
	if !utf8.Valid(data) || bytes.ContainsFunc(data, unprintable) {
		return hex.Dump(data[:n])
	}
	var indented bytes.Buffer
	if n == len(data) && n <= indentUpTo && json.Indent(&indented, data, "", "  ") == nil && indented.Len() <= 4*indentUpTo {
		return indented.String()
	}
	return clip(n, string(data))
}
