package httpapi_test

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"strconv"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/fxweavetest"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
	"github.com/fxweave/fxweave/tags"
)

type legacy struct {
	httpapi.Plain[legacy]
	tags.Retry
}

func provideLegacy(h http.Handler) fx.Option {
	return fxweave.Provide(resilience.NewRetry, func() *legacy { return &legacy{Plain: httpapi.Plain[legacy]{Handler: h}} })
}

func servePlain(t *testing.T, fn http.HandlerFunc, options ...fx.Option) http.Handler {
	t.Helper()
	var h handler.ResultCommand[httpapi.Request[legacy], httpapi.Response]
	wire(t, provideLegacy(fn), fx.Populate(&h), fx.Options(options...))
	api, _ := newAPI(t, httpapi.Config{MaxBodyBytes: 200})
	mux := http.NewServeMux()
	mux.Handle("/{name}", httpapi.Serve(api, h))
	return mux
}

func TestPlainHandlerRunsInATransaction(t *testing.T) {
	db := notesDB(t)
	var plan *contributor.Plan
	h := servePlain(t, func(w http.ResponseWriter, r *http.Request) {
		ctx, name := r.Context(), r.PathValue("name")
		_, err := transaction.SQL(ctx, db).ExecContext(ctx, `INSERT INTO notes VALUES (?, '201')`, name)
		assert.NoError(t, err)
		status, _ := strconv.Atoi(name)
		w.Header().Set("Location", "/here")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, "mine")
	}, fx.Supply(db), fxweave.Provide(transaction.NewSQL), fx.Populate(&plan))
	fxweavetest.AssertChain[httpapi.Request[legacy]](t, plan, "retry", "transaction")

	for _, c := range []struct{ status, rows int }{{400, 0}, {201, 1}, {303, 2}, {409, 2}, {502, 2}} {
		w, rows := sendWatching(t, db, h, "POST /"+strconv.Itoa(c.status), "")
		assert.Equal(t, c.status, w.Code)
		assert.Equal(t, c.rows, rows)
		assert.Equal(t, "mine", w.Body.String())
		assert.Equal(t, "/here", w.Header().Get("Location"))
	}
	assertProblem(t, send(h, "POST /0", ""), 500, "")
	assert.Equal(t, 2, committed(t, db), "an invalid status panics before the commit")

	_, err := db.ExecContext(t.Context(), `DELETE FROM notes`)
	require.NoError(t, err)
	w := send(h, "POST /200", "") // its parent is missing, so the commit fails
	assertProblem(t, w, 500, "")
	assert.Empty(t, w.Header().Get("Location"))
}

func TestRetryGetsTheRequestAfreshAndOnlyTheLastResponseIsSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		attempts := 0
		w := send(servePlain(t, func(w http.ResponseWriter, r *http.Request) {
			assert.Equal(t, "a", r.Header.Get("X-In"))
			r.Header.Del("X-In")
			if attempts++; attempts < 3 {
				w.Header().Set("X-Failed", "yes")
				w.WriteHeader(http.StatusServiceUnavailable)
			}
			_, _ = io.Copy(w, r.Body)
		}), "POST /a", "body", "X-In", "a")
		assert.Equal(t, 3, attempts)
		assert.Equal(t, 200, w.Code)
		assert.Equal(t, "body", w.Body.String())
		assert.Empty(t, w.Header().Get("X-Failed"))
	})
}

func TestPlainHandlerCannotGetPastTheRecording(t *testing.T) {
	h := servePlain(t, func(w http.ResponseWriter, _ *http.Request) {
		assert.ErrorIs(t, http.NewResponseController(w).Flush(), http.ErrNotSupported)
		_, _, err := http.NewResponseController(w).Hijack()
		assert.ErrorIs(t, err, http.ErrNotSupported)
		w.WriteHeader(http.StatusEarlyHints)
		w.Header().Add("Set-Cookie", "inner=1")
	})
	w := send(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Add("Set-Cookie", "outer=1")
		h.ServeHTTP(w, r)
	}), "GET /a", "")
	assert.Equal(t, 200, w.Code)
	assert.Equal(t, []string{"outer=1", "inner=1"}, w.Header()["Set-Cookie"])

	r := request("POST /a", string(make([]byte, 201)))
	r.ContentLength = -1
	assertProblem(t, record(h, r), 413, "200 bytes")
}

func TestKeyGoesToThePlainHandlerAndNotToWhatItCalls(t *testing.T) {
	var ids []delivery.ID
	var save handler.Command[note]
	h := servePlain(t, func(_ http.ResponseWriter, r *http.Request) { assert.NoError(t, save.Handle(r.Context(), note{})) },
		inbox(&ids), fxweave.Provide(saveNothing), fx.Populate(&save))
	send(h, "POST /a", "", "Idempotency-Key", "k")
	require.Len(t, ids, 2)
	assert.NotEmpty(t, ids[0])
	assert.Empty(t, ids[1])
}

func TestUploadedFilesAreRemoved(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	files := func() int { entries, _ := os.ReadDir(dir); return len(entries) }
	w := send(servePlain(t, func(_ http.ResponseWriter, r *http.Request) {
		assert.NoError(t, r.ParseMultipartForm(0))
		assert.Equal(t, 1, files())
	}), "POST /a", "--b\r\nContent-Disposition: form-data; name=f; filename=f\r\n\r\ndata\r\n--b--\r\n", "Content-Type", "multipart/form-data; boundary=b")
	assert.Equal(t, 200, w.Code)
	assert.Zero(t, files())
}

// The inbox stores the response, and compares the request.
func TestStoredFormsOfRequestAndResponse(t *testing.T) {
	var q httpapi.Request[legacy]
	const storedRequest = `{"Method":"PUT","URL":"/a?b=c","Body":"aGk="}`
	require.NoError(t, json.Unmarshal([]byte(storedRequest), &q))
	response, err := httpapi.Plain[legacy]{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-B", r.Method+r.FormValue("b"))
		_, _ = io.Copy(w, r.Body)
	})}.Handle(context.Background(), q)
	require.NoError(t, err)
	both, err := json.Marshal([]any{q, response})
	require.NoError(t, err)
	assert.Equal(t, `[`+storedRequest+`,{"Status":200,"Header":{"X-B":["PUTc"]},"Body":"aGk="}]`, string(both))
}

func TestPlainWithNoHandlerStopsStartUp(t *testing.T) {
	err := fx.New(fxweave.Module, httpapi.Module, fx.Supply(httpapi.Config{}), provideLegacy(nil), fx.NopLogger).Err()
	assert.ErrorContains(t, err, "httpapi_test.legacy has no http.Handler")
}
