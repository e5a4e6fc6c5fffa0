package httpapi_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/config"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
)

type conflict struct{}

func (conflict) Error() string    { return "secret" }
func (conflict) SQLState() string { return "40001" }

var errSecret = errors.New("secret")

func TestErrorsMapToStatusesAndLeakNothing(t *testing.T) {
	gone := &httpapi.Problem{Status: 410}
	for _, c := range []struct {
		err    error
		status int
	}{
		{errSecret, 500},
		{context.Canceled, 500},
		{gone, 410},
		{&httpapi.Problem{Status: 200, Detail: "secret"}, 500},
		{&httpapi.Problem{Detail: "secret"}, 500},
		{(*httpapi.Problem)(nil), 500},
		{validate.ErrInvalid, 422},
		{handler.Refusal("sold out"), 422},
		{authorize.ErrDenied, 403},
		{config.ErrSwitchedOff, 503},
		{resilience.ErrBreakerOpen, 503},
		{resilience.ErrBulkheadFull, 503},
		{resilience.ErrRateLimited, 429},
		{resilience.ErrTimeout, 504},
		{context.DeadlineExceeded, 504},
		{conflict{}, 409},
		{delivery.ErrIDReused, 422},
		{delivery.ErrOutOfSequence, 409},
		{errors.Join(validate.ErrInvalid, context.DeadlineExceeded), 504},
		{errors.Join(authorize.ErrDenied, resilience.ErrBreakerOpen), 503},
		{errors.Join(validate.ErrInvalid, gone), 410},
		{errors.Join(gone, transaction.ErrCommit), 500},
		{errors.Join(conflict{}, transaction.ErrCommit), 500},
		{errors.Join(authorize.ErrDenied, &interceptor.PanicError{Value: "secret"}), 500},
		{&interceptor.PanicError{Value: gone}, 500},
	} {
		err := fmt.Errorf("secret: %w", c.err)
		assert.Equal(t, c.status, httpapi.ProblemOf(err).Status, "%v", err)
		assert.Equal(t, http.StatusText(c.status), httpapi.ProblemOf(err).Title)

		api, log := newAPI(t, httpapi.Config{})
		w := send(failing(api, err), "POST /", "")
		assert.Equal(t, c.status, w.Code)
		assert.NotContains(t, w.Body.String(), "secret")
		assert.Contains(t, log.String(), "secret")
		assert.Contains(t, log.String(), map[bool]string{true: "level=ERROR", false: "level=INFO"}[c.status >= 500])
	}
	assert.Nil(t, httpapi.ProblemOf(nil))
	assert.Empty(t, gone.Title, "a shared problem is not written to")
}

func TestProblemIsSentAsItIs(t *testing.T) {
	api, log := newAPI(t, httpapi.Config{})
	p := &httpapi.Problem{Status: 402, Type: "urn:shop:credit", Title: "No credit", Detail: "<b>30</b> short"}
	w := send(failing(api, p), "POST /", "")
	assert.JSONEq(t, `{"status":402,"type":"urn:shop:credit","title":"No credit","detail":"<b>30</b> short"}`, w.Body.String())
	assert.Equal(t, "nosniff", w.Header().Get("X-Content-Type-Options"))
	assert.Empty(t, log.String(), "nothing was withheld")
	assert.EqualError(t, p, "402 No credit: <b>30</b> short")
}

func TestValidatorSpeaksToTheClientOnlyIfItSaysSo(t *testing.T) {
	var verdict error
	var save handler.Command[note]
	wire(t, fx.Populate(&save), fxweave.Provide(validate.New,
		func() command[note] { return commandOf(func(context.Context, note) error { return nil }) },
		func() validate.Func[note] { return func(context.Context, note) error { return verdict } }))
	api, _ := newAPI(t, httpapi.Config{})
	endpoint := httpapi.Command(api, save)

	verdict = errSecret
	assert.JSONEq(t, `{"status":422,"title":"Unprocessable Entity","detail":"the message is not valid"}`, send(endpoint, "POST /", "{}").Body.String())
	verdict = errors.Join(handler.Refusal("no text"), errSecret, fmt.Errorf("secret: %w", handler.Refusal("no title")))
	assert.JSONEq(t, `{"status":422,"title":"Unprocessable Entity","detail":"no text; no title"}`, send(endpoint, "POST /", "{}").Body.String())
}

func TestApplicationsMappingCannotHideAFault(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{Problems: func(err error) *httpapi.Problem {
		if errors.Is(err, errSecret) {
			return &httpapi.Problem{Status: 404}
		}
		return nil
	}})
	assertProblem(t, send(failing(api, errSecret), "POST /", ""), 404, "")
	assertProblem(t, send(failing(api, authorize.ErrDenied), "POST /", ""), 403, "")
	assertProblem(t, send(failing(api, errors.Join(errSecret, transaction.ErrCommit)), "POST /", ""), 500, "")
	assertProblem(t, send(failing(api, &interceptor.PanicError{Value: errSecret}), "POST /", ""), 500, "")
}

func TestPanicIsABare500AndItsStackIsLogged(t *testing.T) {
	api, log := newAPI(t, httpapi.Config{})
	var value any = "secret"
	endpoint := httpapi.Command(api, commandOf(func(context.Context, struct{}) error { panic(value) }))
	assertProblem(t, send(endpoint, "POST /a%0Ab", ""), 500, "")
	assert.Contains(t, log.String(), "problem_test.go")
	assert.Len(t, log.Lines(), 1)

	value = http.ErrAbortHandler
	assert.PanicsWithValue(t, http.ErrAbortHandler, func() { send(endpoint, "POST /", "") })
}

func TestClientThatHangsUpIsNoError(t *testing.T) {
	api, log := newAPI(t, httpapi.Config{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	record(failing(api, ctx.Err()), request("POST /", "").WithContext(ctx))
	assert.Contains(t, log.String(), "level=INFO")
}
