package httpapi_test

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/testing/testlog"
)

func TestAnswersHaveTheirStatusAndOnlyTheirOwnText(t *testing.T) {
	closed := errors.New("the shop is closed")
	var (
		api *httpapi.API
		log testlog.Log
	)
	wire(t, httpapi.Module, fx.Populate(&api), fx.Supply(httpapi.Config{}, log.Logger(), []handler.Answer{
		{Err: sql.ErrNoRows, Status: http.StatusNotFound, Text: "not found"},
		{Err: closed},
		{If: func(err error) bool { return errors.As(err, new(*fs.PathError)) }, Status: http.StatusConflict},
	}))
	check := func(err error, status int, detail string) {
		t.Helper()
		w := send(failing(api, fmt.Errorf("SELECT secret: %w", err)), "POST /", "{}")
		assertProblem(t, w, status, detail)
		assert.NotContains(t, w.Body.String(), "secret")
	}
	check(sql.ErrNoRows, 404, "not found")
	check(closed, 422, "the shop is closed")
	check(&fs.PathError{Path: "/secret", Err: fs.ErrExist}, 409, "")
	assert.NotContains(t, log.String(), "level=ERROR")

	check(errors.Join(sql.ErrNoRows, errors.New("rollback failed")), 500, "")
	check(errors.Join(sql.ErrNoRows, handler.ErrCommitUnknown), 500, "")
	check(errors.Join(sql.ErrNoRows, handler.ErrTimedOut), 504, "too long")
	check(errors.Join(sql.ErrNoRows, handler.ErrDenied), 403, "")
	check(&interceptor.PanicError{Value: sql.ErrNoRows}, 500, "")
	assert.Nil(t, api.Problem(t.Context(), nil))
}

func TestAnAnswerOfTheLoginIs401(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{
		Answers:      []handler.Answer{{Err: sql.ErrNoRows, Status: http.StatusNotFound}},
		Authenticate: func(*http.Request) (string, error) { return "", sql.ErrNoRows },
	})
	assertProblem(t, send(failing(api, nil), "POST /", "{}"), 401, "")
}

func TestNewChecksTheAnswers(t *testing.T) {
	_, err := httpapi.New(httpapi.Config{Answers: []handler.Answer{{Err: sql.ErrNoRows, Status: 200}}})
	assert.ErrorContains(t, err, "has the Status 200")
}
