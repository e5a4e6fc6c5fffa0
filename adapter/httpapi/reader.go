package httpapi

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/fxweave/fxweave/internal/jsonbody"
)

// reader makes a message of a request.
type reader[M any] struct {
	binds   []func(*http.Request, *M) error
	blank   bool // M has nothing to fill
	pointer bool // M points to a struct
}

func newReader[M any]() reader[M] {
	t := reflect.TypeFor[M]()
	pointer := t.Kind() == reflect.Pointer && t.Elem().Kind() == reflect.Struct
	return reader[M]{blank: t.Size() == 0 || pointer && t.Elem().Size() == 0, pointer: pointer}
}

func (m reader[M]) with(bind func(*http.Request, *M) error) reader[M] {
	m.binds = append(slices.Clip(m.binds), bind)
	return m
}

func (m reader[M]) read(r *http.Request) (message M, _ error) {
	body, err := readBody(r)
	if err != nil {
		return message, err
	}
	if err := checkLabels(r.Header, body); err != nil {
		return message, err
	}
	err = jsonbody.Decode(body, &message)
	if errors.Is(err, jsonbody.ErrEmpty) && (m.blank || len(m.binds) > 0 || isSafe(r.Method)) {
		if err = nil; m.pointer { // so that neither Bind nor the handler gets nil
			err = jsonbody.Decode([]byte("{}"), &message)
		}
	}
	if cause := errors.Unwrap(err); cause != nil { // the error of an UnmarshalJSON, for instance
		return message, refuseInput(cause, err.Error())
	} else if err != nil {
		return message, badRequest("%v", err)
	}
	return message, m.bind(r, &message)
}

func (m reader[M]) bind(r *http.Request, message *M) error {
	if len(m.binds) > 0 && r.URL.RawQuery != "" {
		if _, err := url.ParseQuery(r.URL.RawQuery); err != nil { // URL.Query would drop the pair without a word
			return badRequest("the query string is malformed: %v", err)
		}
	}
	for _, bind := range m.binds {
		err := bind(r, message)
		if wrong, ok := errors.AsType[*strconv.NumError](err); ok {
			return refuseInput(err, fmt.Sprintf("the value %.80q in the path or the query is not valid: %v", wrong.Num, wrong.Err))
		} else if err != nil {
			return refuseInput(err, "a value in the path or the query is not valid")
		}
	}
	return nil
}

// refuseInput makes a 400 of err, with detail unless err has words of its own for the client.
func refuseInput(err error, detail string) error {
	if messages := clientMessages(err); len(messages) > 0 {
		detail = strings.Join(messages, "; ")
	}
	return &refusal{newProblem(http.StatusBadRequest, detail), err}
}
