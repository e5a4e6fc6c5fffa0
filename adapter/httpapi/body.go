package httpapi

import (
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"os"
	"slices"
	"strings"
	"unicode/utf8"
)

// readBody reads the body of an admitted request.
func readBody(r *http.Request) ([]byte, error) {
	if r.Body == nil || r.Body == http.NoBody {
		return nil, nil
	}
	body, err := io.ReadAll(r.Body)
	if limit, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, tooLarge(limit.Limit)
	} else if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, newProblem(http.StatusRequestTimeout, "the body took too long to arrive")
	} else if err != nil {
		return nil, fmt.Errorf("%w: %w", badRequest("the body was cut short or wrongly framed"), err)
	}
	return body, nil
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
