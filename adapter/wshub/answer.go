package wshub

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/internal/adapter/jsonbody"
)

const notServing = "the server is starting or stopping: connect again"

func rulesOf(config Config) outcome.Rules[*httpapi.Problem] {
	return outcome.Rules[*httpapi.Problem]{
		ProblemOf: httpapi.ProblemOf, StatusOf: func(p *httpapi.Problem) int { return p.Status }, Problems: config.Problems,
		Answers: config.Answers, Logger: config.Logger, Message: "wshub: a frame failed",
	}
}

// refuse makes the hub's own answer to a frame. It hides nothing, and so is not logged.
func refuse(status int, format string, args ...any) *httpapi.Problem {
	return &httpapi.Problem{Status: status, Title: http.StatusText(status), Detail: fmt.Sprintf(format, args...)}
}

// answer queues exactly one reply to frame, even if runtime.Goexit ends the goroutine.
func (c *conn) answer(frame []byte) {
	var request clientFrame
	if err := jsonbody.Decode(frame, &request); err != nil {
		c.sendProblem(idOf(frame), refuse(http.StatusBadRequest, "%v", err))
		return
	}
	if !c.hub.beginCall() {
		c.sendProblem(request.ID, refuse(http.StatusServiceUnavailable, notServing))
		return
	}
	defer c.hub.calls.Done()
	fail := func(err error) { c.sendError(request, err) }
	if err := outcome.TryOrExit(func() error { return c.respond(request) }, fail); err != nil {
		fail(err)
	}
}

func (c *conn) sendError(request clientFrame, err error) {
	subject := slog.String("route", request.Name)
	if request.Type != "call" {
		subject = slog.String("room", request.Room)
	}
	anonymous := c.canLogIn && c.principal == ""
	problem := refuse(http.StatusInternalServerError, "")
	defer func() { c.sendProblem(request.ID, problem) }() // Config.Problems may call Goexit too
	problem = c.hub.rules.Answer(c.callCtx, err, anonymous, subject, slog.String("principal", c.principal))
}

// respond performs request, and queues the reply unless it returns an error.
func (c *conn) respond(request clientFrame) error {
	ctx, cancel := context.WithCancel(c.callCtx)
	defer cancel()
	result, err := c.perform(ctx, request)
	if err != nil {
		return err
	}
	reply := replyFrame{Type: "reply", ID: request.ID}
	if result.Value != nil {
		data, err := c.hub.results.Encode(result.Value)
		if err != nil {
			return err
		}
		reply.Data = json.RawMessage(data)
	}
	if result.Failed {
		reply.Problem = refuse(outcome.FailedStatus, "the result reports failure")
	}
	frame, err := c.hub.encodeFrame(reply)
	if err != nil {
		return err
	}
	c.backlog.addReply(frame)
	return nil
}

func (c *conn) perform(ctx context.Context, request clientFrame) (none outcome.Result, _ error) {
	switch request.Type {
	case "call":
		route, listed := c.hub.routes[request.Name]
		if !listed {
			return none, refuse(http.StatusNotFound, "there is no route named %.128q", request.Name)
		}
		if request.Data == nil {
			request.Data = []byte("{}")
		}
		return route.call(ctx, c.hub.bus, request.Data)
	case "join":
		return none, c.join(ctx, request.Room)
	case "leave":
		if err := checkRoom(request.Room); err != nil {
			return none, refuse(http.StatusBadRequest, "%v", err)
		}
		c.leave(request.Room)
		return none, nil
	default:
		return none, refuse(http.StatusBadRequest, `the type is %.32q: send "call", "join" or "leave"`, request.Type)
	}
}

func (c *conn) sendProblem(id json.RawMessage, problem *httpapi.Problem) {
	reply, _ := c.hub.encodeFrame(replyFrame{Type: "reply", ID: id, Problem: problem}) // the id was decoded, and the rest is plain
	c.backlog.addReply(reply)
}
