package wshub_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/coder/websocket"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type Say struct {
	Text string `json:"text"`
}

type Said struct {
	By   string `json:"by"`
	Text string `json:"text"`
}

func (Said) MessageName() string { return "chat.said" }

type SayHandler struct {
	tags.Command[Say]
	hub *wshub.Hub
}

func NewSayHandler(hub *wshub.Hub) *SayHandler { return &SayHandler{hub: hub} }

func (h *SayHandler) Handle(ctx context.Context, c Say) error {
	return h.hub.ToRoom(ctx, "public/lobby", Said{By: message.Principal(ctx), Text: c.Text})
}

func NewHubConfig() wshub.Config {
	return wshub.Config{
		Origins: []string{"https://app.example.com"},
		Routes:  []wshub.Route{wshub.Command[Say]("chat.say")},
		AuthorizeJoin: func(ctx context.Context, room string) (bool, error) {
			return message.Principal(ctx) != "" && strings.HasPrefix(room, "public/"), nil
		},
	}
}

// signedIn stands for middleware that authenticates.
func signedIn(user string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(w, r.WithContext(message.WithHeader(r.Context(), message.PrincipalHeader, user)))
	})
}

// An application would use wshub.Module, whose relay is the queue.
func Example() {
	ctx := context.Background()
	var hub *wshub.Hub
	check(fx.New(fxweave.Module, fx.NopLogger, fx.Populate(&hub),
		fxweave.Provide(NewSayHandler, func(b *bus.Bus) (*wshub.Hub, error) { return wshub.New(new(relay), b, NewHubConfig()) }),
	).Err())
	check(hub.Start(ctx))
	server := httptest.NewServer(signedIn("ann", hub))
	defer server.Close()

	ws, _, err := websocket.Dial(ctx, server.URL, nil) //nolint:bodyclose // Dial does
	check(err)
	check(ws.Write(ctx, websocket.MessageText, []byte(`{"type":"join","id":1,"room":"public/lobby"}`)))
	check(ws.Write(ctx, websocket.MessageText, []byte(`{"type":"call","id":2,"name":"chat.say","data":{"text":"hello"}}`)))
	check(ws.Write(ctx, websocket.MessageText, []byte(`{"type":"join","id":3,"room":"staff"}`)))
	for range 4 {
		_, frame, err := ws.Read(ctx)
		check(err)
		fmt.Println(string(frame))
	}
	check(ws.Close(websocket.StatusNormalClosure, ""))
	check(hub.Close(ctx))
	// Output:
	// {"type":"reply","id":1}
	// {"type":"push","room":"public/lobby","name":"chat.said","data":{"by":"ann","text":"hello"}}
	// {"type":"reply","id":2}
	// {"type":"reply","id":3,"problem":{"status":403,"title":"Forbidden"}}
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
