package httpapi

import (
	"bytes"
	"cmp"
	"io"
	"mime"
	"net/http"
	"reflect"
	"sync/atomic"

	"github.com/fxweave/fxweave/internal/adapter/delivery"
)

// boundedBody is a request's body under a limit that a route can still change, which that of
// http.MaxBytesReader cannot.
type boundedBody struct {
	source  io.ReadCloser
	length  int64 // as the request declared it
	limit   int64
	ofRoute bool // LimitBody has set the limit

	lostStart bool // the source is a Server's, and middleware had read from it

	count    atomic.Int64 // of the bytes that Read has returned
	refused  atomic.Bool  // Read found the declared length over the limit
	onRefuse func()
	err      error

	// For a request with an idempotency key; see attemptFor.
	attempt   *delivery.Attempt
	readAhead func()
	ahead     bytes.Reader
	aheadErr  error
}

func (b *boundedBody) Read(p []byte) (n int, err error) {
	if b.err != nil {
		return 0, b.err
	}
	left := b.limit - b.count.Load()
	if b.length > b.limit || left < 0 {
		if b.length > b.limit && !b.refused.Swap(true) && b.onRefuse != nil {
			b.onRefuse()
		}
		return 0, &http.MaxBytesError{Limit: b.limit}
	}
	if readAhead := b.readAhead; readAhead != nil {
		b.readAhead = nil
		readAhead()
	}
	if int64(len(p)) > left {
		p = p[:left+1] // one more, to tell a full body from one that is too large
	}
	switch {
	case b.ahead.Len() > 0:
		n, err = b.ahead.Read(p)
	case b.aheadErr != nil:
		err = b.aheadErr
	default:
		n, err = b.source.Read(p)
	}
	if int64(n) > left {
		b.err = &http.MaxBytesError{Limit: b.limit}
		n, err = int(left), b.err
	}
	b.count.Add(int64(n))
	return n, err
}

func (b *boundedBody) Close() error { return b.source.Close() }

func (b *boundedBody) delivered() int64 { return b.count.Load() }

// isServers reports whether the source is the body as net/http made it, which has its declared length.
func (b *boundedBody) isServers() bool {
	t := reflect.TypeOf(b.source)
	return t != nil && t.Kind() == reflect.Pointer && t.Elem().PkgPath() == "net/http" && t.Elem().Name() != "maxBytesReader"
}

// boundReplacement applies the limit to what middleware has put in b's place, such as an unpacked body.
func (b *boundedBody) boundReplacement(w http.ResponseWriter, r *http.Request) {
	if _, same := r.Body.(*boundedBody); !same && r.Body != nil && r.Body != http.NoBody {
		r.Body = http.MaxBytesReader(w, r.Body, b.limit)
	}
}

// attemptFor returns what numbers the commands of r, and knows r by its method, URL and body.
//
// The inbox needs the digest at the first command, in a transaction that must not wait for the client.
// So the first Read takes the whole body into memory. A body that is over most bytes, or may be a
// stream, is left alone and has no digest.
func (b *boundedBody) attemptFor(r *http.Request, most int64) *delivery.Attempt {
	if b.attempt != nil {
		return b.attempt
	}
	var digest atomic.Value
	method, target, header := r.Method, r.URL.RequestURI(), r.Header
	keep := func(body []byte) {
		digest.Store(delivery.Digest(method, target, string(withoutBoundary(header, body))))
	}
	mediaType, _, _ := mime.ParseMediaType(header.Get("Content-Type"))
	switch {
	case b.source == nil || b.source == http.NoBody:
		keep(nil)
	case b.delivered() == 0 && b.length <= most && (b.length >= 0 || mediaType == "application/json"):
		b.readAhead = func() {
			most := min(most, b.limit)
			body, err := io.ReadAll(io.MultiReader(io.LimitReader(b.source, most), io.LimitReader(b.source, 1)))
			b.ahead.Reset(body)
			if int64(len(body)) <= most {
				b.aheadErr = cmp.Or(err, io.EOF)
			}
			if b.aheadErr == io.EOF { //nolint:errorlint // it was set just above
				keep(body)
			}
		}
	}
	b.attempt = &delivery.Attempt{Fingerprint: func() string {
		text, _ := digest.Load().(string)
		return text
	}}
	return b.attempt
}
