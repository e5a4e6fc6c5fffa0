// Package httpapi is the entry point for net/http. It turns a handler into an http.Handler. The endpoint decodes JSON,
// calls the handler with its whole chain, and answers when that has returned, so after the commit.
//
//	fxweave.Module, httpapi.Module, httpapi.ServerModule,
//	fx.Supply(httpapi.Config{}, httpapi.ServerConfig{Addr: "127.0.0.1:0"}),
//	fxweave.Provide(NewPlaceOrderHandler, validate.New),
//	fx.Invoke(mountOrders),
//
//	func mountOrders(mux *http.ServeMux, api *httpapi.API, place handler.ResultCommand[PlaceOrder, Receipt]) {
//		mux.Handle("POST /shops/{shop}/orders", httpapi.ResultCommand(api, place).Status(http.StatusCreated))
//	}
//
// With a router and a server of your own, leave [ServerModule] out. Without Fx, call [New].
//
// # Endpoints
//
//   - [Command] answers 204. It takes any method but GET, HEAD and OPTIONS, which get 405.
//   - [ResultCommand] answers 200, and the result as JSON. It takes the same methods.
//   - [Query] answers 200, and the result as JSON. It takes any method.
//
// A result whose Failed() is true is sent as JSON with 422.
//
// A panic in Authenticate, Bind, a handler or anything under api.Middleware is a 500 problem. If the answer has begun,
// the panic is logged and the connection is aborted. http.ErrAbortHandler passes. runtime.Goexit is a 500 too, after
// which net/http closes the connection.
//
// # Parameters
//
// Struct tags fill a message from the path, the query and the headers, also in embedded structs. The body fills the
// other fields: it can set every one that encoding/json can. Keep fields that a client must not set out of the message,
// or overwrite them in Bind.
//
//	type FindOrders struct {
//		Shop   int           `path:"shop"`
//		Within time.Duration `query:"within"`
//		Status []string      `query:"status"`
//		Page   *int          `query:"page"`
//		Locale string        `header:"X-Locale"`
//	}
//
// A field is a string, a number, a bool, a time.Duration, an encoding.TextUnmarshaler such as time.Time, or a pointer
// to or a slice of those. A slice takes a repeated parameter, and a header's comma-separated list. A parameter that is
// missing, or empty and not for a string, leaves the zero value, so use a pointer to tell. Path values come from
// r.PathValue. An inbox or a queue needs every field in the message's JSON, so for those do not tag a parameter
// json:"-".
//
//   - If the request has a value that does not fit its field, or repeats one that is not for a slice: 400, naming the
//     parameter.
//   - If the request has a body that gives a tagged field another value than its parameter does: 400.
//   - If the request has a body that sets a tagged field, and lacks the parameter: 400. But the body's value stands,
//     with a warning, for a path or query field that a json tag names, or a path field whose wildcard the route lacks.
//   - If the request has a query parameter with the name of an untagged field that is empty, or of a tag in another
//     case: 400.
//   - If the request has any other query parameter that no tag names, such as ?_=123: a warning. To ignore one, put its
//     tag on a field named "_".
//   - If the request has a parameter for a field that is unexported or of another type: 500.
//
// A message with an UnmarshalJSON may set defaults, which cannot be told from the body's values. There a parameter wins
// over the body, and a missing one leaves the field as it was decoded, so set a header that you trust in Bind.
//
// A warning is logged once for an endpoint, with the fix. [Config.StrictInput] makes a 400 of each.
//
// Bind(func(r *http.Request, m *M) error) fills what tags cannot. It runs after the body and the tags, so what it sets
// wins, and its error is a 400. An endpoint with a Bind may have tags that were written for another library, so:
//
//   - Query parameters that no tag names, and fields that tags cannot fill, are left to Bind.
//   - A parameter wins over the body. If it is missing, the body's value stands with a warning, except for a header
//     field that no json tag names.
//   - A value that does not fit is left to Bind, with a warning if the field stays empty. StrictInput refuses it first.
//   - A slice is filled after Bind, if that has left it empty.
//
// # Bodies
//
// A byte order mark, CRLF and any Content-Type are accepted, so "curl -d" works.
//
// The endpoint refuses a body that:
//
//   - Is over the route's limit, or else [Config.MaxBodyBytes], 1 MiB by default: 413.
//   - Is compressed, or declares a charset other than UTF-8 and is not ASCII: 415.
//   - Is malformed, has trailing data, or is nested more than 64 deep: 400.
//   - Is a form, URL-encoded or multipart: 400.
//   - Is not UTF-8, or has half a surrogate pair: 400.
//   - Has an unknown field, or a value of the wrong type: 400.
//   - Repeats a name in one object, even in another case and even for a map: 400.
//   - Is null: 400.
//   - Is empty, unless the endpoint has a Bind, all fields are parameters, or the method is GET, HEAD or OPTIONS: 400.
//   - Has been read, wholly or in part, by Authenticate or middleware, and not put back in r.Body: 500, and the log has
//     the fix.
//
// The answer names the cause, with the field or the byte offset where that is known. A number decoded into an any is a
// json.Number. The rest is as in encoding/json: a field that is missing or null keeps its zero value, so use a pointer
// to tell, and a Go array drops surplus elements, so use a slice.
//
// r.FormValue and r.ParseForm read the body, so middleware should use r.URL.Query(). A real form that middleware has
// parsed still reaches Bind, with a warning, and a [Plain] handler. A partial read outside api.Middleware is noticed
// only if r.Body is still the server's own and, on a server other than ServerModule's, the request has a
// Content-Length.
//
// # A route's own limit
//
//	mux.Handle("PUT /files/{name}", api.LimitBody(64<<20, files))
//
// LimitBody takes an endpoint, a [Plain] handler or any http.Handler. Its limit may be larger or smaller than
// [Config.MaxBodyBytes], also where api.Middleware is around the whole router. Of two nested calls, the smaller wins.
//
// A Content-Length over every limit gets 413 before any handler runs. One that some route would accept goes on to the
// router. If a hand-written handler with a smaller limit then reads the body, the read fails, the request's context is
// cancelled and the answer is 413. Authenticate around the whole router can read only [Config.MaxBodyBytes].
//
// # Headers and the principal
//
//	api, err := httpapi.New(httpapi.Config{
//		Headers: map[string]string{"X-Tenant": "tenant", "X-Request-Id": "correlation-id"},
//		Authenticate: func(r *http.Request) (string, error) {
//			return userOfToken(r.Context(), r.Header.Get("Authorization"))
//		},
//	})
//
// api.Middleware(next) sets the origin to message.HTTP, the listed headers and the principal, and bounds the body.
// Endpoints include it, and it does its work once per request. A hand-written handler under it can answer errors with
// api.WriteError.
//
//   - Only the listed headers pass. They are the client's word, and are stored with queued messages, so list no
//     credential. One that is repeated, over 1,024 bytes or not plain text is a 400.
//   - Start-up fails if the list would set principal, presend, handling-id, message-id or causation-id.
//   - Authenticate returns "" for nobody. Its error is a 401 unless it maps to another status, so return a *Problem
//     with 503 when your identity provider is down. [Config.Challenge] sets WWW-Authenticate.
//   - If middleware of your own sets the principal, leave Authenticate nil.
//   - A browser's cross-site request gets 403 from http.CrossOriginProtection, unless it is a GET, HEAD or OPTIONS or
//     comes from one of [Config.TrustedOrigins]. No CORS headers are sent.
//
// # Idempotency keys
//
// With an Idempotency-Key header, a handler with tags.Inbox runs once however often the request is sent. On a handler
// without that tag the key has no effect, which a command's endpoint, a [Plain] handler and RequireKey log once. It is
// ignored on GET, HEAD and OPTIONS.
//
// A key has 1 to 255 printable ASCII characters, bare or in double quotes. One that is empty, repeated or malformed is
// a 400. RequireKey makes a 400 of a missing one too, for any http.Handler:
//
//	mux.Handle("POST /shops/{shop}/orders", api.RequireKey(httpapi.ResultCommand(api, place)))
//
// The principal and the message headers are read when the command is called, so the login may sit anywhere before that.
// A user or tenant that is only in a context value of your own is not seen: put it in message.WithHeaders. Where a call
// has no principal, the Authorization header and the client certificate are compared in its place. Cookies are not.
//
//   - If a known key comes with the same principal, message and headers: the first result is returned.
//   - If a known key comes with another principal, or another value of the message header tenant: it is another key.
//     Anonymous clients share one scope, so they need keys that cannot be guessed.
//   - If a known key comes with another message, or other message headers, such as a tenant under another name: 422.
//   - If a known key comes with another correlation, causation, message, request or trace id: the first result is
//     returned.
//   - If a known key comes with another value of a header in [Config.VaryingHeaders]: the first result is returned.
//     Never list a tenant.
//
// # Several commands in one request
//
// A hand-written handler under api.Middleware may send any number of commands, equal or not, from any goroutine. A
// retry repeats none that committed, and runs those that did not. The key with another method, URL or body is a 422. A
// request that calls a handler once is compared by its message alone.
//
//   - To compare the body, the first read of a request that has a key takes all of it into memory. A body over
//     [Config.MaxBodyBytes], one that is neither application/json nor of a known length, and one that is unread at the
//     first command are not compared. A request that only adds commands to the first's then passes for its retry.
//   - Make the same messages each time: take the time or a random id in the command's handler. A retry's command that
//     is not on record runs if the handler is known to have failed for it, or if it comes after as many calls as are on
//     record. Any other is a 422, since it may be a recorded one that has changed. That also refuses a command that a
//     guard or a cancellation stopped, or that a racing duplicate has yet to send, when it comes before recorded ones.
//   - Messages that do change are not always caught. If they are sent from goroutines, and the first attempt committed
//     only some, a changed one can take the turn of one that failed, and run a second time.
//   - For a tags.Async handler all this is settled when the command is queued, so the client hears of a refusal.
//
// # A plain http.Handler
//
// [Plain] makes a result command of it. It is in the plan with its own markers, and has a transaction in r.Context().
//
//	type Upload struct {
//		httpapi.Plain[Upload]
//		tags.Retry
//	}
//
//	func NewUpload() *Upload {
//		return &Upload{Plain: httpapi.Plain[Upload]{Handler: http.HandlerFunc(serveUpload)}}
//	}
//
//	func mountUpload(mux *http.ServeMux, api *httpapi.API, upload handler.ResultCommand[httpapi.Request[Upload], httpapi.Response]) {
//		mux.Handle("PUT /files/{name}", httpapi.Serve(api, upload))
//	}
//
// What then happens:
//
//   - If it answers under 400, the transaction commits. The client gets the response after the commit, or a problem if
//     that fails.
//   - If it answers 400 to 499, the transaction rolls back. The client gets the response.
//   - If it answers 500 or more, the transaction rolls back, and retries and breakers see an error. The client gets the
//     last attempt's response.
//
// Note that:
//
//   - Each attempt gets a fresh copy of the request and its body.
//   - The body and the response are held in memory. There is no streaming, flushing or hijacking, and trailers and 1xx
//     responses are dropped.
//   - Commands that it calls are nested, so an idempotency key does not reach them. Put tags.Inbox on the [Plain]
//     handler. The inbox then stores the whole response, cookies included.
//   - The inbox compares the method, the URL and the body, apart from a multipart boundary. Since the login may be
//     inside the handler, it compares the host and the HTTP headers too. Exempt are those of transport and tracing,
//     those in [Config.VaryingHeaders] and, if there is a principal, Authorization and Cookie.
//
// # What other libraries do
//
//   - OpenAPI: huma (https://github.com/danielgtaylor/huma), which writes it from Go types, or oapi-codegen
//     (https://github.com/oapi-codegen/oapi-codegen), which writes Go from it. Call your handlers from their
//     operations, under api.Middleware.
//   - Uploads: r.MultipartReader in a handler under api.LimitBody, or tusd (https://github.com/tus/tusd) for those that
//     can be resumed.
//   - CORS: rs/cors (https://github.com/rs/cors), outside api.Middleware. List the same sites in
//     [Config.TrustedOrigins].
//
// The manual has recipes for gin, echo, chi, huma and gRPC.
//
// # Problems
//
// An error is sent as an RFC 9457 problem, which never holds the error's text. HTTP and WebSocket follow the same
// rules, each with its own [Config.Problems]. The first item that matches decides.
//
// The status depends on what the error is or wraps:
//
//   - A panic, runtime.Goexit, transaction.ErrCommit, or a result that cannot be encoded: 500.
//   - A *httpapi.Problem: its own.
//   - What [Config.Problems] maps: its own.
//   - resilience.ErrTimeout, context.DeadlineExceeded: 504.
//   - resilience.ErrBreakerOpen, resilience.ErrBulkheadFull, config.ErrSwitchedOff: 503.
//   - resilience.ErrRateLimited: 429.
//   - A conflict, by transaction.IsConflict: 409.
//   - authorize.ErrDenied: 403, or 401 if Authenticate named nobody.
//   - validate.ErrInvalid: 422.
//   - An idempotency key that came before with another message: 422.
//   - A message that is out of sequence: 409.
//   - A handler.Answer: its own, with its text.
//   - A handler.Refusal or a validate.FieldError: 422, with its text.
//   - Anything else: 500.
//
// A panic is a 500 wherever it happens: in a handler, a callback, a result's Failed or MarshalJSON, an error's own
// methods, or [Config.Problems].
//
// A result that reports failure has been rolled back, and is sent with the status 422. Over HTTP the result is the
// body. Over WebSocket it is the reply's data, beside a problem.
//
// What the client is not told is logged: at Error for 500 and over, and at Info for the rest and for a client that hung
// up. For a framework that writes its own responses, api.Problem does the same and returns the problem.
//
// To give a problem more than a status and a text, or a fault a status, map the error in the [Config]:
//
//	Problems: func(err error) *httpapi.Problem {
//		if errors.Is(err, ErrSoldOut) {
//			return &httpapi.Problem{Status: http.StatusConflict, Type: "urn:shop:sold-out", Title: "Sold out"}
//		}
//		return nil
//	},
//
// A validator's error may be its database's, so the client sees its text only if it is a handler.Refusal, or another
// error with a method ClientMessage() string. The same holds for the errors of Bind and UnmarshalJSON.
//
// A validator or a policy that fails for a reason that no earlier item knows still gives 422 or 403.
//
// # Errors per field
//
// The member errors lists up to 100 fields. In Go it is [Problem.Errors].
//
//	{"status":422,"title":"Unprocessable Entity","detail":"the message is not valid",
//	 "errors":[{"field":"lines[1].sku","rule":"len"}]}
//
// The errors of go-playground/validator are listed with no set-up, whether validate.Structs or your own validator
// returns them.
//
//   - field is the client's name for it: that of the path, query, header or json tag, or else the Go name.
//   - rule is the tag that failed. Its parameter and the field's value are never sent.
//   - These are left out: a field with json:"-", a struct that is neither the message nor a facade's argument and is
//     validated by itself, and the message of a nested call, which the client did not send.
//
// A validator or a handler gives its own with validate.FieldError, of which the client sees everything:
//
//	func (s Stay) Validate() (err error) {
//		if s.Nights < 1 {
//			err = validate.FieldError{Field: "nights", Rule: "min", Detail: "book one or more"}
//		}
//		if s.Guests > 4 {
//			err = errors.Join(err, validate.FieldError{Field: "guests", Rule: "max"})
//		}
//		return err
//	}
//
// A problem from [Config.Problems] has only the fields that you put in it. To keep these, take
// httpapi.ProblemOf(err).Errors.
//
// # Retry-After
//
// If an error in the chain has the method RetryAfter() time.Duration, the problem has the member retryAfter: the
// longest such wait, rounded up to seconds. Over HTTP it is also the header Retry-After. The refusals of a rate limit
// and a breaker have the method.
//
// The wait is added to a problem of your own too, unless that sets [Problem.RetryAfter]. A 500 for a panic,
// runtime.Goexit, transaction.ErrCommit or a result that cannot be encoded never has a wait.
//
// # The server
//
// [ServerModule] provides the *http.ServeMux, on which any module can mount, and serves all of it under
// [API.Middleware]. There is no TLS: use a proxy or your own server.
//
// [ServerConfig] has these defaults:
//
//   - Addr: 127.0.0.1:8080.
//   - ReadHeaderTimeout, ReadTimeout, IdleTimeout: 10 seconds, 1 minute, 2 minutes.
//   - WriteTimeout: none, since it can cut off the answer to work that has committed.
//
// Inject the *httpapi.Server to learn its Addr(). An address that is taken fails start-up.
//
// # Your own middleware
//
// [ServerConfig.WithMiddleware] takes any func(http.Handler) http.Handler. Provide the config from a constructor, and
// the middleware can have dependencies:
//
//	func NewServerConfig(sessions Sessions) httpapi.ServerConfig {
//		return httpapi.ServerConfig{Addr: "127.0.0.1:8080"}.WithMiddleware(sessions.Login)
//	}
//
// A request passes your middleware in the order given, then [API.Middleware], then the mux.
//
//   - A login middleware sets message.PrincipalHeader in the context. Leave [Config.Authenticate] nil then, or its
//     answer replaces that.
//   - Your middleware comes before the check of the origin and the limit on the body. To have one come after them, wrap
//     its handler in api.Middleware, which does its work only once.
//   - A panic is logged and answered with a problem of 500. If the answer has begun, the connection is broken off
//     instead.
//
// # Origins
//
// [Config.TrustedOrigins] and wshub.Config.Origins are written the same way.
//
//   - https://app.example.com matches that origin, in either case, and with or without :443.
//   - https://*.example.com matches its subdomains at any depth, but not example.com itself.
//   - http://localhost:* matches any port.
//
// No entry allows every site. Do not put a star before a domain under which others can host pages.
//
// Start-up refuses an entry with no scheme, with a path or a last slash, with a star elsewhere or before a single
// label, or with a host that is not in Punycode. An entry with ws:// or wss:// gets a warning, since a browser sends
// the origin of the page.
//
// # Stopping
//
// The server stops before workers, relays and connections do, within its share of Fx's stop timeout, which package
// fxweave gives. Without Fx, its time is that of the context given to Stop.
//
// What happens to a connection depends on its state.
//
//   - If it is idle, or has not sent all of a request's head: it is closed at once.
//   - If it has stalled in a request's body: it is given a second, or a quarter of the time if that is less, to send
//     more. Then the read fails, and an endpoint answers 408.
//   - If it has a stream of text/event-stream for a GET: it is told to end at once.
//   - If it has such a stream for another method, or any other GET response that was flushed and has no Content-Length:
//     it is told to end after half of the time, or 5 seconds if there is no deadline.
//   - If it has any other request, a long poll included: it is given all of the time. Then it is cancelled and closed,
//     and Stop returns an error.
//   - If it was hijacked, as a WebSocket is: it is left alone.
//
// A stream is told to end through r.Context(). Unless it is server-sent events, its response is then broken off, so
// that the client cannot take a part for the whole.
package httpapi
