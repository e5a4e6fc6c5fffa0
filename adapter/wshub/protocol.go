package wshub

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/fxweave/fxweave/adapter/httpapi"
)

// clientFrame is all that a client can say. It has no place for a header.
type clientFrame struct {
	Type string          `json:"type"` // "call", "join" or "leave"
	ID   json.RawMessage `json:"id"`
	Name string          `json:"name"`
	Data json.RawMessage `json:"data"`
	Room string          `json:"room"`
}

// replyFrame answers one clientFrame.
type replyFrame struct {
	Type    string           `json:"type"` // "reply"
	ID      json.RawMessage  `json:"id,omitempty"`
	Data    any              `json:"data,omitempty"`
	Problem *httpapi.Problem `json:"problem,omitempty"`
}

type pushFrame struct {
	Type string `json:"type"` // "push"
	Room string `json:"room,omitempty"`
	Name string `json:"name"`
	Data any    `json:"data"`
}

// encodeFrame refuses a push of which a client would get only a part.
func (h *Hub) encodeFrame(frame any) ([]byte, error) {
	encode := h.pushes.Sent
	if _, ok := frame.(replyFrame); ok {
		encode = json.Marshal // its result is JSON already, and a problem must be sent whatever bytes it quotes
	}
	encoded, err := encode(frame)
	if err != nil || utf8.Valid(encoded) {
		return encoded, err
	}
	// What a MarshalJSON returns passes unchecked, and a browser would close the connection.
	h.config.Logger.Warn("wshub: replaced bytes that are not UTF-8 in a frame: check each json.RawMessage and MarshalJSON")
	return bytes.ToValidUTF8(encoded, []byte("\uFFFD")), nil
}

// idOf finds what id it can in a frame that was refused, so that the client can tell
// which one that was.
func idOf(frame []byte) json.RawMessage {
	var lenient struct {
		ID json.RawMessage `json:"id"`
	}
	if json.Unmarshal(frame, &lenient) != nil {
		return nil
	}
	return lenient.ID
}

const maxRoomBytes = 256

// checkRoom returns an error whose text a client may see.
func checkRoom(room string) error {
	switch {
	case room == "":
		return errors.New("the room is empty: name one")
	case len(room) > maxRoomBytes:
		return fmt.Errorf("the room's name has %d bytes: use at most %d", len(room), maxRoomBytes)
	case !utf8.ValidString(room):
		return fmt.Errorf("the room %q is not UTF-8, so no client can join it: encode the name, for example in hex", room)
	}
	return nil
}
