package httpapi_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/validate"
)

type (
	Signature struct {
		By string `json:"by" validate:"required"`
	}
	cartLine struct {
		SKU string `json:"sku,omitempty" validate:"len=3"`
	}
	cart struct {
		Signature
		Code     string                `validate:"eq=secret|len=99"`
		Lines    []*cartLine           `json:"lines" validate:"dive"`
		ByShop   map[string][]cartLine `json:"byShop" validate:"dive,dive"`
		Notes    map[string]string     `json:"notes" validate:"dive,email"`
		Internal string                `json:"-" validate:"required"`
	}
)

// validatedCart returns a handler of carts, and one of notes that sends it an empty cart.
func validatedCart(t *testing.T) (save handler.Command[cart], outer handler.Command[note]) {
	t.Helper()
	wire(t, fx.Populate(&save, &outer), fxweave.Contribute(validate.New(validate.Structs(validator.New().StructCtx))), fxweave.Provide(
		func() command[cart] { return commandOf(func(context.Context, cart) error { return nil }) },
		func(inner handler.Command[cart]) command[note] {
			return commandOf(func(ctx context.Context, _ note) error { return inner.Handle(ctx, cart{}) })
		}))
	return save, outer
}

func TestValidatorsErrorsNameTheClientsFieldsAndNothingElse(t *testing.T) {
	save, outer := validatedCart(t)
	api, _ := newAPI(t, httpapi.Config{})
	w := send(httpapi.Command(api, save), "POST /", `{"lines":[{"sku":"abc"},{"sku":"secret"}],"byShop":{"a.b":[{}]},"notes":{"x].y":"secret"}}`)
	assert.JSONEq(t, `{"status":422,"title":"Unprocessable Entity","detail":"the message is not valid","errors":[
		{"field":"by","rule":"required"}, {"field":"Code","rule":"eq|len"}, {"field":"lines[1].sku","rule":"len"},
		{"field":"byShop[a.b][0].sku","rule":"len"}, {"field":"notes[x].y]","rule":"email"}]}`, w.Body.String())

	assert.NotContains(t, send(httpapi.Command(api, outer), "POST /", "{}").Body.String(), "errors", "the client sent no cart")
	assert.ErrorAs(t, save.Handle(t.Context(), cart{}), new(validator.ValidationErrors))

	var p httpapi.Problem
	require.NoError(t, json.Unmarshal(send(httpapi.Command(api, save), "POST /", `{"lines":[{}`+strings.Repeat(",{}", 500)+`]}`).Body.Bytes(), &p))
	assert.Len(t, *p.Errors, 100)
}

func TestApplicationGivesFieldErrors(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	fields := errors.Join(validate.FieldError{Field: "to", Rule: "taken"}, errSecret, &validate.FieldError{Field: "on", Detail: "is past"})
	for _, err := range []error{fields, errors.Join(validate.ErrInvalid, fields)} {
		assert.JSONEq(t, `{"status":422,"title":"Unprocessable Entity","detail":"to: taken; on: is past",
			"errors":[{"field":"to","rule":"taken"},{"field":"on","detail":"is past"}]}`, send(failing(api, err), "POST /", "").Body.String())
	}
	assert.Equal(t, &httpapi.Problem{Status: 500, Title: "Internal Server Error"}, httpapi.ProblemOf(errors.Join(fields, transaction.ErrCommit)))
}

type later time.Duration

func (later) Error() string               { return "later" }
func (l later) RetryAfter() time.Duration { return time.Duration(l) }

func TestRetryAfter(t *testing.T) {
	shared := &httpapi.Problem{Status: 503}
	api, _ := newAPI(t, httpapi.Config{Problems: func(err error) *httpapi.Problem {
		if errors.Is(err, errSecret) {
			return shared
		}
		return nil
	}})
	for err, want := range map[error]string{
		fmt.Errorf("wrapped: %w", later(time.Millisecond)):                            "1",
		errors.Join(later(time.Second), later(2001*time.Millisecond)):                 "3",
		errors.Join(errSecret, later(time.Minute)):                                    "60",
		errors.Join(&httpapi.Problem{Status: 429, RetryAfter: 7}, later(time.Minute)): "7",
		errors.Join(transaction.ErrCommit, later(time.Minute)):                        "",
		later(-time.Second): "",
	} {
		w := send(failing(api, err), "POST /", "")
		assert.Equal(t, want, w.Header().Get("Retry-After"), err)
		assert.Equal(t, want != "", strings.Contains(w.Body.String(), `"retryAfter":`+want), err)
	}
	assert.Zero(t, shared.RetryAfter)
}

type (
	rateLimited struct{ command[note] }
	spacedOut   struct{ command[note] }
	breakable   struct{ command[note] }
)

func (rateLimited) RateLimitPolicy() resilience.RateLimit {
	return resilience.RateLimit{Calls: 1, Per: time.Minute}
}

func (spacedOut) RateLimitPolicy() resilience.RateLimit {
	return resilience.RateLimit{Calls: 2, Per: time.Minute, MaxWait: time.Millisecond}
}

func (breakable) BreakerPolicy() resilience.Breaker {
	return resilience.Breaker{Failures: 1, Cooldown: time.Minute}
}

func TestRefusalsSayHowLongToWait(t *testing.T) {
	broken := commandOf(func(context.Context, note) error { return errSecret })
	for _, c := range []struct {
		policy      contributor.Contributor
		constructor any
		sentinel    error
		seconds     int
	}{
		{resilience.NewRateLimit(), func() rateLimited { return rateLimited{broken} }, resilience.ErrRateLimited, 50},
		{resilience.NewRateLimit(), func() spacedOut { return spacedOut{broken} }, resilience.ErrRateLimited, 30},
		{resilience.NewBreaker(), func() breakable { return breakable{broken} }, resilience.ErrBreakerOpen, 50},
	} {
		synctest.Test(t, func(t *testing.T) {
			var h handler.Command[note]
			wire(t, fx.Populate(&h), fxweave.Contribute(c.policy), fxweave.Provide(c.constructor))
			require.ErrorIs(t, h.Handle(t.Context(), note{}), errSecret)
			time.Sleep(10 * time.Second)
			err := h.Handle(t.Context(), note{})
			assert.Same(t, c.sentinel, errors.Unwrap(err))
			assert.Equal(t, c.seconds, httpapi.ProblemOf(err).RetryAfter)
			time.Sleep(time.Duration(c.seconds) * time.Second)
			assert.ErrorIs(t, h.Handle(t.Context(), note{}), errSecret, "it is admitted")
		})
	}
}
