package wshub

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"
)

// A payload is a push as the relay stores it, so later releases must still read it:
//
//	fxweave.wshub 1 room "lobby"
//	{"type":"push","room":"lobby","name":"chat.said","data":{"text":"hello"}}
//
// The name is quoted as in Go. JSON would replace invalid UTF-8, and so make two
// principals one. The second line goes to clients as it is.
const (
	payloadMark    = "fxweave.wshub "
	payloadVersion = "1"
)

var (
	errForeign = errors.New("the payload is for another subscriber")
	errDamaged = errors.New("the payload is damaged")
)

func encodePayload(to audience, frame []byte) []byte {
	return fmt.Appendf(nil, "%s%s %s %q\n%s", payloadMark, payloadVersion, to.kind, to.name, frame)
}

// decodePayload returns a frame that shares no memory with payload.
func decodePayload(payload []byte) (none audience, frame []byte, _ error) {
	rest, ours := bytes.CutPrefix(payload, []byte(payloadMark))
	if !ours {
		return none, nil, errForeign
	}
	version, rest, _ := bytes.Cut(rest, []byte(" "))
	if string(version) != payloadVersion {
		return none, nil, fmt.Errorf("the payload has version %.10q, and this process reads version %s: upgrade it", version, payloadVersion)
	}
	kind, rest, _ := bytes.Cut(rest, []byte(" "))
	quoted, frame, _ := bytes.Cut(rest, []byte("\n"))
	name, err := strconv.Unquote(string(quoted))
	to := audience{string(kind), name}
	if err != nil || to.kind != roomKind && to.kind != userKind || !json.Valid(frame) || !utf8.Valid(frame) {
		return none, nil, errDamaged
	}
	return to, bytes.Clone(frame), nil
}
