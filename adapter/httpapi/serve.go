package httpapi

import (
	"errors"
	"maps"
	"mime"
	"net/http"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
	"github.com/fxweave/fxweave/message"
)

// Serve returns the http.Handler for a [Plain] handler. It sends the response once the
// chain has returned, or a problem if the chain has failed for another reason than the
// response's status. It includes [API.Middleware].
func Serve[H any](api *API, h handler.ResultCommand[Request[H], Response]) http.Handler {
	mustHave(api, h)
	warnings := api.newWarnings()
	answer := func(w http.ResponseWriter, r *http.Request) error {
		body, err := readBody(r)
		if errors.Is(err, errConsumed) && hasParsedForm(r) { // the http.Handler gets the form with its copy of r
			if err = nil; r.MultipartForm == nil {
				body = []byte(r.PostForm.Encode())
			}
		}
		if err != nil {
			return err
		}
		ctx := r.Context()
		if key := api.keyOf(r); key.Text != "" {
			key.Extra = api.headerDigest(r)
			ctx = interceptor.WithGiven(ctx, key)
		}
		response, err := h.Handle(ctx, Request[H]{r.Method, r.URL.RequestURI(), body, r})
		if failed, ok := errors.AsType[*serverError](err); ok && !isFault(err) {
			response = failed.response
			api.log(r, response.Status, err)
		} else if err != nil {
			return err
		}
		if !response.Failed() {
			api.checkHonoured(r, warnings)
		}
		response.send(w)
		return nil
	}
	return limitedHandler{http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { api.serve(w, r, answer) }), api.bodyLimit()}
}

// headerDigest stands for the HTTP headers by which a [Plain] handler could tell one caller from
// another. Its login may be inside it, and a duplicate never gets that far.
func (a *API) headerDigest(r *http.Request) string {
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	parts := []string{r.Host, mediaType}
	named := message.Principal(r.Context()) != ""
	for _, name := range slices.Sorted(maps.Keys(r.Header)) {
		renewable := named && (name == "Authorization" || name == "Cookie")
		passed := slices.ContainsFunc(a.headers, func(h allowedHeader) bool { return h.from == name }) // it counts as a message header
		if !renewable && !passed && !a.varies(name) && !describesTransport(name) {
			parts = append(parts, name, delivery.Digest(r.Header[name]...))
		}
	}
	return delivery.Digest(parts...)
}
