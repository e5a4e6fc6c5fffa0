package wshub

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/jsonbody"
)

const notServing = "the server is starting or stopping: connect again"

// refusal is the hub's own answer to a frame. It is sent as it is, and not logged.
type refusal struct{ *httpapi.Problem }

func refuse(status int, format string, args ...any) refusal {
	return refusal{&httpapi.Problem{Status: status, Title: http.StatusText(status), Detail: fmt.Sprintf(format, args...)}}
}

// answer queues exactly one reply to frame. It does so before the call counts as over,
// so that a hub that is closing still writes it.
func (c *conn) answer(frame []byte) {
	var request clientFrame
	if err := jsonbody.Decode(frame, &request); err != nil {
		c.fail(clientFrame{ID: idOf(frame)}, refuse(http.StatusBadRequest, "%v", err))
		return
	}
	if !c.hub.beginCall() {
		c.fail(request, refuse(http.StatusServiceUnavailable, notServing))
		return
	}
	defer c.hub.calls.Done()
	defer func() { // the panic may also be in a MarshalJSON, or in Config.Problems
		if value := recover(); value != nil {
			c.fail(request, &interceptor.PanicError{Value: value, Stack: debug.Stack()})
		}
	}()
	ctx, cancel := context.WithCancel(c.callCtx)
	defer cancel()
	result, err := c.perform(ctx, request)
	if err != nil {
		c.fail(request, err)
		return
	}
	reply, err := encodeFrame(replyFrame{Type: "reply", ID: request.ID, Data: result})
	if err != nil {
		c.log(slog.LevelError, request, fmt.Errorf("the call succeeded, but its result cannot be sent: %w", err))
		c.fail(request, refuse(http.StatusInternalServerError, ""))
		return
	}
	c.backlog.addReply(reply)
}

func (c *conn) perform(ctx context.Context, request clientFrame) (result any, _ error) {
	switch request.Type {
	case "call":
		route, listed := c.hub.routes[request.Name]
		if !listed {
			return nil, refuse(http.StatusNotFound, "there is no route named %.128q", request.Name)
		}
		if request.Data == nil {
			request.Data = []byte("{}")
		}
		return route.call(ctx, c.hub.bus, request.Data)
	case "join":
		return nil, c.join(ctx, request.Room)
	case "leave":
		if err := checkRoom(request.Room); err != nil {
			return nil, refuse(http.StatusBadRequest, "%v", err)
		}
		c.leave(request.Room)
		return nil, nil
	default:
		return nil, refuse(http.StatusBadRequest, `the type is %.32q: send "call", "join" or "leave"`, request.Type)
	}
}

func (c *conn) fail(request clientFrame, err error) {
	reply, _ := encodeFrame(replyFrame{Type: "reply", ID: request.ID, Problem: c.problemOf(request, err)}) // the id was decoded, and the rest is plain
	c.backlog.addReply(reply)
}

func (c *conn) problemOf(request clientFrame, err error) *httpapi.Problem {
	if own, ok := errors.AsType[refusal](err); ok {
		return own.Problem
	}
	problem := httpapi.ProblemOf(err)
	// After a panic or a failed commit the work may have been done, so neither may
	// pass for a refusal, whatever it wraps.
	_, panicked := errors.AsType[*interceptor.PanicError](err)
	fault := panicked || errors.Is(err, transaction.ErrCommit)
	_, explicit := errors.AsType[*httpapi.Problem](err)
	if custom := c.hub.config.Problems; custom != nil && !fault && !explicit {
		if chosen := custom(err); chosen != nil {
			problem = httpapi.ProblemOf(chosen)
		}
	}
	level := slog.LevelInfo
	if problem.Status >= http.StatusInternalServerError {
		level = slog.LevelError
	}
	c.log(level, request, err)
	return problem
}

func (c *conn) log(level slog.Level, request clientFrame, err error) {
	attrs := []any{"route", request.Name}
	if request.Type != "call" {
		attrs = []any{"room", request.Room}
	}
	attrs = append(attrs, "principal", c.principal, "error", err)
	if p, ok := errors.AsType[*interceptor.PanicError](err); ok {
		attrs = append(attrs, "stack", string(p.Stack))
	}
	c.hub.config.Logger.Log(c.callCtx, level, "wshub: a frame failed", attrs...)
}
