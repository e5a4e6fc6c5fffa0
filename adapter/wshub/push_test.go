package wshub_test

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/message"
)

func TestAPushFollowsTheCommitToEveryProcess(t *testing.T) {
	staged, proceed := make(chan struct{}), make(chan error)
	var here *process
	here = start(t, wshub.Config{AuthorizeJoin: everyone}, func(ctx context.Context, text string) (any, error) {
		assert.NoError(t, here.insert(ctx, text))
		assert.NoError(t, here.hub.ToRoom(ctx, "lobby", Note{text}))
		assert.NoError(t, here.hub.ToUser(ctx, "cy", Note{text}))
		staged <- struct{}{}
		return nil, <-proceed
	})
	there := startOn(t, here.relay, wshub.Config{AuthorizeJoin: everyone}, nil)
	audience := []*client{here.dial("ann", "lobby"), there.dial("", "lobby"), here.dial("cy"), there.dial("cy")}
	outsiders := []*client{here.dial("bob", "attic"), there.dial("")}
	allQuiet := func() {
		for _, c := range append(outsiders, audience...) {
			c.quiet()
		}
	}

	for _, outcome := range []error{errBroken, nil} {
		done := inBackground(func() error { return bus.Send(t.Context(), here.bus, Do{"hello"}) })
		<-staged
		allQuiet()
		proceed <- outcome
		if outcome == nil {
			for _, c := range audience {
				assert.Equal(t, "hello", c.note())
				assert.Equal(t, "hello", here.rows())
			}
		}
		require.ErrorIs(t, <-done, outcome)
		allQuiet()
	}
}

func TestRoomsAndUsersAreNeverConfused(t *testing.T) {
	p := start(t, wshub.Config{AuthorizeJoin: everyone}, nil)
	names := []string{"ann", "Ann", "ann ", "user ann", "room:ann", `ann"` + "\n{}", "a\x00", "\uFFFD", "<b>é%s"}
	users, members := map[string]*client{"\xff": p.dial("\xff"), "\xfe": p.dial("\xfe")}, map[string]*client{}
	for _, name := range names {
		users[name], members[name] = p.dial(name), p.dial("", name)
		require.NoError(t, p.hub.ToRoom(t.Context(), name, Note{"room"}))
		f := members[name].next()
		assert.Equal(t, name, f.Room)
	}
	for name, c := range users {
		require.NoError(t, p.hub.ToUser(t.Context(), name, Note{"user"}))
		assert.Equal(t, "user", c.note())
	}
	for _, group := range []map[string]*client{users, members} {
		for _, c := range group {
			c.quiet()
		}
	}
}

type anything struct {
	name  string
	Value any
}

func (a anything) MessageName() string { return a.name }

func TestPushMistakes(t *testing.T) {
	p, ctx := start(t, wshub.Config{}, nil), t.Context()
	assert.ErrorContains(t, p.hub.ToUser(ctx, "", Note{}), "the principal is empty")
	assert.ErrorContains(t, p.hub.ToRoom(ctx, "", Note{}), "the room is empty")
	assert.ErrorContains(t, p.hub.ToRoom(ctx, strings.Repeat("a", 257), Note{}), "at most 256")
	assert.ErrorContains(t, p.hub.ToRoom(ctx, "\xff", Note{}), "not UTF-8")
	assert.ErrorContains(t, p.hub.ToRoom(ctx, "a", nil), "the message is nil")
	assert.ErrorContains(t, p.hub.ToRoom(ctx, "a", anything{}), "empty MessageName")
	assert.ErrorAs(t, p.hub.ToRoom(ctx, "a", anything{"a", func() {}}), new(*json.UnsupportedTypeError))
	assert.Empty(t, p.relay.last)
	p.relay.err = errBroken
	assert.ErrorIs(t, p.hub.ToRoom(ctx, "a", Note{}), errBroken)
}

type (
	price  struct{ cents int }
	buyer  struct{ ID int }
	seller struct{ ID int }
	deal   struct {
		buyer
		seller
	}
	stamped struct {
		time.Time
		Order int
	}
)

func (p *price) MarshalJSON() ([]byte, error) { return json.Marshal(p.cents) }

func TestAPushOrAReplyIsWholeOrRefused(t *testing.T) {
	values := map[string]any{
		"whole":                     map[string][1]price{"tea": {{1999}}},
		`shares the name "ID"`:      deal{buyer{1}, seller{2}},
		"of the embedded time.Time": stamped{Order: 7},
		"is not UTF-8":              []string{"\xff"},
	}
	p := start(t, wshub.Config{}, func(_ context.Context, name string) (any, error) { return values[name], nil })
	c := p.dial("ann")
	for name, value := range values {
		p.relay.last = ""
		err := p.hub.ToUser(t.Context(), "ann", anything{"a", value})
		if name == "whole" {
			require.NoError(t, err)
			assert.JSONEq(t, `{"Value":{"tea":[1999]}}`, string(c.next().Data))
			assert.JSONEq(t, `{"tea":[1999]}`, string(c.call("get", name).Data))
			continue
		}
		assert.ErrorContains(t, err, name)
		assert.Empty(t, p.relay.last)
		if name == "is not UTF-8" { // the handler has committed, and its client needs the rest
			assert.JSONEq(t, `["\ufffd"]`, string(c.call("get", name).Data))
			assert.Contains(t, p.log.String(), "U+FFFD")
			continue
		}
		assert.Equal(t, http.StatusInternalServerError, c.call("get", name).Problem.Status, name)
	}
}

func TestAProblemIsSentWhateverItsText(t *testing.T) {
	p := start(t, wshub.Config{}, func(context.Context, string) (any, error) {
		return nil, &httpapi.Problem{Status: http.StatusConflict, Detail: "\xff"}
	})
	assert.Equal(t, http.StatusConflict, p.dial("ann").call("get", "").Problem.Status)
}

func TestAPushIsAlwaysUTF8(t *testing.T) {
	p := start(t, wshub.Config{}, nil)
	c := p.dial("ann")
	require.NoError(t, p.hub.ToUser(t.Context(), "ann", anything{"raw", json.RawMessage("\"\xff\"")}))
	assert.Equal(t, "{\"Value\":\"\uFFFD\"}", string(c.next().Data))
}

// These payloads may be in a user's database. Add to them, and never change them.
func TestStoredPayloads(t *testing.T) {
	const (
		roomFrame   = `{"type":"push","room":"the \"café\"","name":"note","data":{"text":"hello"}}`
		roomPayload = `fxweave.wshub 1 room "the \"café\""` + "\n" + roomFrame
		userFrame   = `{"type":"push","name":"note","data":{"text":"hello"}}`
		userPayload = `fxweave.wshub 1 user "ann\xff"` + "\n" + userFrame
	)
	p := start(t, wshub.Config{AuthorizeJoin: everyone}, nil)
	require.NoError(t, p.hub.ToRoom(t.Context(), `the "café"`, Note{"hello"}))
	assert.Equal(t, roomPayload, p.relay.last)
	require.NoError(t, p.hub.ToUser(t.Context(), "ann\xff", Note{"hello"}))
	assert.Equal(t, userPayload, p.relay.last)

	c := p.dial("ann\xff", `the "café"`)
	p.relay.pass(roomPayload)
	assert.Equal(t, roomFrame, c.text())
	p.relay.pass(userPayload)
	assert.Equal(t, userFrame, c.text())
}

func TestOtherPayloadsReachNoClient(t *testing.T) {
	p := start(t, wshub.Config{}, nil)
	ann, nobody := p.dial("ann"), p.dial("")
	for _, foreign := range []string{"", "\x00\xff", `{"user":"ann"}`, "fxweave.wshubs 1", "fxweave.wshub 1 user \"\"\n{}"} {
		p.relay.pass(foreign)
	}
	assert.Empty(t, p.log.String())

	p.relay.pass("fxweave.wshub 2 user \"ann\"\n{}")
	assert.Contains(t, p.log.String(), "upgrade it")
	damaged := []string{"", "user ann\n{}", "all \"ann\"\n{}", "user \"ann\"\n{", "user \"ann\"\n\"\xff\""}
	for _, rest := range damaged {
		p.relay.pass("fxweave.wshub 1 " + rest)
	}
	assert.Equal(t, len(damaged), strings.Count(p.log.String(), "damaged"))
	ann.quiet()
	nobody.quiet()
}

func TestJoiningIsAuthorized(t *testing.T) {
	assert.Equal(t, http.StatusForbidden, start(t, wshub.Config{}, nil).dial("ann").join("lobby").Status)

	var revoked atomic.Bool
	p := start(t, wshub.Config{AuthorizeJoin: func(ctx context.Context, room string) (bool, error) {
		switch room {
		case "error":
			return true, errBroken
		case "panic":
			panic(errBroken)
		}
		return room == message.Principal(ctx) && !revoked.Load(), nil
	}}, nil)
	c := p.dial("ann", "ann")
	refused := func(room string, status int) {
		problem := c.join(room)
		assert.Equal(t, status, problem.Status, room)
		assert.Empty(t, problem.Detail)
		require.NoError(t, p.hub.ToRoom(t.Context(), room, Note{}))
		c.quiet()
	}
	refused("bob", 403)
	refused("error", 500)
	refused("panic", 500)
	revoked.Store(true)
	refused("ann", 403)
	assert.Contains(t, p.log.String(), `room=error principal=ann error="authorizing a join: secret`)
}

func TestRoomLimitsAndLeaving(t *testing.T) {
	p := start(t, wshub.Config{AuthorizeJoin: everyone, MaxRooms: 2}, nil)
	c := p.dial("ann", "a", strings.Repeat("b", 256), "a")
	assert.Equal(t, http.StatusConflict, c.join("c").Status)
	assert.Equal(t, http.StatusBadRequest, c.join("").Status)
	assert.Equal(t, http.StatusBadRequest, c.join(strings.Repeat("b", 257)).Status)

	require.NoError(t, p.hub.ToRoom(t.Context(), "a", Note{"once"}))
	assert.Equal(t, "once", c.note())
	assert.Nil(t, c.ask(`{"type":"leave","room":"a"}`).Problem)
	require.NoError(t, p.hub.ToRoom(t.Context(), "a", Note{}))
	assert.Nil(t, c.join("c"))
}
