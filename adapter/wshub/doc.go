// Package wshub serves WebSocket clients. They call the handlers that you list and join the rooms that you allow. Any
// handler, whatever called it, can push to a room or a user after its commit.
//
// Add [Module] after fxweave.Module and riverqueue.Module, and provide a [Config]:
//
//	func NewHubConfig() wshub.Config {
//		return wshub.Config{
//			Origins: []string{"https://app.example.com"},
//			Routes:  []wshub.Route{wshub.Command[Say]("chat.say")},
//			AuthorizeJoin: func(ctx context.Context, room string) (bool, error) {
//				return message.Principal(ctx) != "" && strings.HasPrefix(room, "public/"), nil
//			},
//		}
//	}
//
// The *wshub.Hub is an http.Handler. It authenticates nobody, so mount it under httpapi's middleware, or under your own
// that sets message.PrincipalHeader. A connection with no principal is accepted, as anonymous.
//
// # Pushes
//
//	func (h *SayHandler) Handle(ctx context.Context, c Say) error {
//		return h.hub.ToRoom(ctx, "public/lobby", Said{By: message.Principal(ctx), Text: c.Text})
//	}
//
// ToUser(ctx, principal, m) reaches every connection of one principal. The message is a message.Named, sent as JSON. An
// empty room or principal is an error. A room never gets the pushes of a user of the same name.
//
// A push is staged in the caller's transaction. It goes out after the commit and after that call tree's messages have
// reached the broker, to the clients of every process. A rollback discards it.
//
// Pushes are best effort. A client that is not connected at that moment never gets one. A push may be lost or come
// twice, and those of different transactions may come in any order. Treat one as a hint, and have a client query the
// state after it connects and joins.
//
// # Calls
//
//   - For wshub.Command[C](name), the reply's data is absent.
//   - For wshub.ResultCommand[C, R](name), the reply's data is the result.
//   - For wshub.Query[Q, R](name), the reply's data is the result.
//
// A result that reports failure has been rolled back, so its reply has a problem of 422 beside the data.
//
// No other handler can be reached. Start-up fails if two routes share a name, or a route has no handler of its kind and
// result type.
//
//   - Each frame is an outermost call, with its own transaction and message id, and the origin message.WebSocket. The
//     reply follows the commit.
//   - A call has the headers of the upgrade request's context, without its message id and trace context. It has none of
//     that context's other values, so put what handlers and policies need in headers. A frame can set no header, and
//     has no idempotency key.
//   - The client's JSON can set every exported field of the message. Take who is calling from message.Principal.
//   - The frames of one connection are handled one at a time, in order. While a call runs, the client's own pings and
//     close frame wait too.
//   - A call is not cancelled when its client leaves. Limit it with a timeout. A client that loses the connection
//     before the reply cannot know whether the call committed.
//   - Publishing to the broker from a call fails, unless riverqueue.Config.PublishFromWebSocket is set.
//
// # The protocol
//
// Each frame is one JSON object. Every frame from the client gets one reply, which repeats its id. The id is optional,
// and can be any JSON value.
//
//   - From the client, {"type":"call","id":1,"name":"chat.say","data":{"text":"hi"}}: Call a route. Absent data is {}.
//   - From the client, {"type":"join","id":2,"room":"lobby"}: Join a room, whose name has 1 to 256 bytes.
//   - From the client, {"type":"leave","id":3,"room":"lobby"}: Leave it.
//   - From the server, {"type":"reply","id":1,"data":7}: It succeeded.
//   - From the server, {"type":"reply","id":2,"problem":{"status":403,"title":"Forbidden"}}: It failed. The connection
//     stays open.
//   - From the server, {"type":"reply","id":1,"data":{"declined":true},"problem":{"status":422,…}}: Its result reports
//     failure.
//   - From the server, {"type":"push","room":"lobby","name":"chat.said","data":{"text":"hi"}}: A push. One to a user
//     has no room.
//
// A push that a call made may come before or after that call's reply.
//
//	const ws = new WebSocket("wss://example.com/ws");
//	ws.onopen = () => ws.send(JSON.stringify({ type: "join", id: 1, room: "public/lobby" }));
//	ws.onmessage = (event) => {
//	  const frame = JSON.parse(event.data);
//	  if (frame.type === "push") console.log(frame.name, frame.data);
//	  else if (frame.problem) console.error(frame.id, frame.problem);
//	};
//
// An error or a panic of a handler, AuthorizeJoin or an UnmarshalJSON is mapped and logged as in package httpapi, with
// the hub's own [Config.Problems]. A problem may have the members errors and retryAfter. The hub's own problems are:
//
//   - 400: malformed JSON, an unknown field or type, or a bad room name.
//   - 403: the join was refused.
//   - 404: there is no such route.
//   - 409: the connection is in MaxRooms rooms.
//   - 500: the call succeeded, but its result cannot be encoded.
//   - 503: the process is stopping, and the frame was not handled.
//
// A text frame that is not UTF-8 gets no reply: it closes the connection with status 1007.
//
// # Who may connect and join
//
// A page may connect if its host is the request's Host, whatever its scheme, or if it matches [Config.Origins]. Others
// get 403. A client that sends no Origin is no browser, and is let in.
//
// Entries are written as in package httpapi, such as https://app.example.com or https://*.example.com.
//
// AuthorizeJoin is asked at each join. Without it every join is refused. A join that fails also ends an earlier
// membership of that room.
//
// The principal is established once, when the client connects, and a room is authorized once, when it joins. The hub
// cannot evict a client whose session or access has ended. Where that matters, push only an id, and let the client
// fetch the rest through a query that is authorized.
//
// # Limits
//
//   - A frame over MaxFrameBytes (64 KiB by default) closes the connection with status 1009.
//   - A client is dropped if a push finds MaxBacklogBytes (4 MiB) waiting for it.
//   - A client is dropped if one frame takes longer than WriteTimeout (10 s).
//   - A client is dropped if it has not answered a ping within PingInterval (30 s), or a ping cannot be written for 5
//     s.
//   - A join beyond MaxRooms (100) is refused.
//
// Each client has its own backlog and writer, so a stalled one delays no one. A dropped client is logged, and sees the
// connection break with no close frame. A burst can arrive faster than a healthy client reads, so keep MaxBacklogBytes
// above the most that a transaction pushes to one client. The clients of a room share each push's memory.
//
// The hub does not limit the number of connections. Do that in middleware or in a proxy. It needs HTTP/1.1, and
// middleware that wraps the ResponseWriter must give it an Unwrap or a Hijack method.
//
// # Stopping
//
//  1. With the other entry points, Drain answers new connections and frames with 503 and waits for the running calls.
//     Connections stay open, and get the pushes that workers and relays still make.
//  2. Last of all, Close writes what is waiting and closes each connection with status 1001, "going away". It gives the
//     clients one WriteTimeout for that.
//
// Each step has its share of the stop timeout, which package fxweave gives. At the end of the first, calls are
// cancelled. At the end of the second, connections are cut. A call that ignores its cancellation holds up only its own
// connection.
//
// Without Fx, call [New] before the queue starts and Start after container.Seal. Call Drain before you stop the queue,
// and Close after. [New] takes any [Relay], which *riverqueue.Queue is.
package wshub
