package httpapi

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// errConsumed is the server's fault, and so a 500.
var errConsumed = errors.New("httpapi: something read the request's body before the endpoint could: " +
	"have Config.Authenticate and middleware use r.URL.Query() in place of r.FormValue and r.ParseForm, " +
	"or put what they read back in r.Body")

// readBody reads the body of an admitted request. It returns errConsumed if some of that is gone.
func readBody(r *http.Request) (body []byte, err error) {
	bounded := boundedBodyOf(r)
	before := bounded.delivered()
	if r.Body != nil && r.Body != http.NoBody {
		body, err = io.ReadAll(r.Body)
	}
	if limit, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, tooLarge(limit.Limit)
	} else if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, newProblem(http.StatusRequestTimeout, "the body took too long to arrive")
	} else if errors.Is(err, http.ErrBodyReadAfterClose) {
		return nil, errConsumed
	} else if err != nil {
		return nil, fmt.Errorf("%w: %w", badRequest("the body was cut short or wrongly framed"), err)
	}
	// Middleware may have put the body back, or unpacked it, so a length alone proves nothing.
	length := int64(len(body))
	onlyTheRest := (before > 0 || bounded.lostStart) && r.ContentLength != 0 && length == bounded.delivered()-before
	short := length < r.ContentLength && (length == 0 || bounded.isServers() && length == bounded.delivered())
	if onlyTheRest || short || length == 0 && (len(r.PostForm) > 0 || r.MultipartForm != nil) {
		return nil, errConsumed
	}
	return body, nil
}

// hasParsedForm reports whether r holds its body as a form, and not JSON that was taken for one.
func hasParsedForm(r *http.Request) bool {
	for name := range r.PostForm {
		if strings.ContainsAny(name, `{"`) || strings.HasPrefix(name, "[") {
			return false
		}
	}
	return len(r.PostForm) > 0 || r.MultipartForm != nil && len(r.MultipartForm.File) > 0
}

var formStart = regexp.MustCompile(`^[\w%+.~*-][\w%+.~*\[\]-]*=`)

// formKind names the sort of form that a body which is not JSON is, or returns "".
func formKind(header http.Header, body []byte) string {
	mediaType, _, _ := mime.ParseMediaType(header.Get("Content-Type"))
	switch {
	case strings.HasPrefix(mediaType, "multipart/") && !bytes.HasPrefix(body, []byte("{")):
		return "a multipart form"
	case formStart.Match(body):
		return "a form"
	}
	return ""
}

// withoutBoundary returns a multipart body as it would be with one fixed boundary, since clients
// draw a new one for each attempt. It returns any other body as it is.
func withoutBoundary(header http.Header, body []byte) []byte {
	mediaType, params, _ := mime.ParseMediaType(header.Get("Content-Type"))
	if !strings.HasPrefix(mediaType, "multipart/") || params["boundary"] == "" {
		return body
	}
	// Only at the start of a line is it a boundary.
	return bytes.ReplaceAll(append([]byte("\n"), body...), []byte("\n--"+params["boundary"]), []byte("\n--fxweave-boundary"))[1:]
}

func tooLarge(limit int64) *Problem {
	return newProblem(http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is larger than %d bytes", limit))
}

// checkLabels refuses a body that says it is not in UTF-8. The media type is not looked
// at: curl and fetch mislabel JSON by default, and cross-site posts are refused already.
func checkLabels(header http.Header, body []byte) error {
	if len(body) == 0 {
		return nil
	}
	if coding := header.Get("Content-Encoding"); coding != "" && !strings.EqualFold(coding, "identity") {
		return newProblem(http.StatusUnsupportedMediaType, fmt.Sprintf("the body has the Content-Encoding %.40q: send it uncompressed", coding))
	}
	_, params, _ := mime.ParseMediaType(header.Get("Content-Type")) // a label that cannot be read says nothing
	switch charset := strings.ToLower(params["charset"]); charset {
	case "", "utf-8", "utf8":
	default: // some clients claim ISO-8859-1 for everything, which is harmless for ASCII
		if slices.ContainsFunc(body, func(b byte) bool { return b >= utf8.RuneSelf }) {
			return newProblem(http.StatusUnsupportedMediaType, fmt.Sprintf("the body has the charset %.40q: send it as UTF-8", charset))
		}
	}
	return nil
}

func writeJSON(w http.ResponseWriter, status int, mediaType string, body []byte) {
	w.Header().Del("Content-Length")
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // it fails if the client has gone, and then nobody is left to tell
}
