package httpapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fxweave/fxweave/internal/adapter/jsonbody"
)

// reader makes a message of a request.
type reader[M any] struct {
	binds    []func(*http.Request, *M) error
	warnings *warnings

	fields, tagged []field
	blank          bool // M has nothing for the body to fill
	pointer        bool // M points to a struct
	decodesItself  bool
}

func newReader[M any](api *API) reader[M] {
	t := reflect.TypeFor[M]()
	m := reader[M]{warnings: api.newWarnings(), fields: fieldsOf(t, nil, nil, true)}
	if m.pointer = t.Kind() == reflect.Pointer && t.Elem().Kind() == reflect.Struct; m.pointer {
		t = t.Elem()
	}
	m.decodesItself = reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]())
	m.tagged = slices.DeleteFunc(slices.Clone(m.fields), func(f field) bool { return len(f.locations) == 0 })
	forBody := slices.ContainsFunc(m.fields, func(f field) bool { return len(f.locations) == 0 && f.jsonName != "" })
	m.blank = t.Size() == 0 || len(m.tagged) > 0 && !forBody && !m.decodesItself
	return m
}

func (m reader[M]) with(bind func(*http.Request, *M) error) reader[M] {
	m.binds = append(slices.Clip(m.binds), bind)
	m.warnings = m.warnings.api.newWarnings() // it is another endpoint
	return m
}

func (m reader[M]) read(r *http.Request) (message M, _ error) {
	body, err := readBody(r)
	if errors.Is(err, errConsumed) {
		err = m.withoutBody(r)
	}
	if err == nil {
		err = m.decode(r, body, &message)
	}
	if err == nil {
		err = m.fill(r, &message)
	}
	return message, err
}

// withoutBody says whether a request can go on although something else has read its body.
func (m reader[M]) withoutBody(r *http.Request) error {
	switch {
	case m.blank && len(m.tagged) == 0:
		return nil
	case len(m.binds) > 0 && hasParsedForm(r):
		return m.warnings.warnOrRefuse(r, "form", "the body is a form that middleware has parsed, and only what Bind takes of it reaches the message: "+
			"have clients send JSON", badRequest("the body is a form: send it as JSON"))
	case hasParsedForm(r):
		return badRequest("the body is a form: send it as JSON")
	}
	return errConsumed
}

func (m reader[M]) decode(r *http.Request, body []byte, message *M) error {
	if err := checkLabels(r.Header, body); err != nil {
		return err
	}
	err := jsonbody.Decode(body, message)
	if errors.Is(err, jsonbody.ErrEmpty) && (m.blank || len(m.binds) > 0 || isSafe(r.Method)) {
		if err = nil; m.pointer { // so that neither Bind nor the handler gets nil
			err = jsonbody.Decode([]byte("{}"), message)
		}
	}
	if err == nil {
		return nil
	}
	if kind := formKind(r.Header, body); kind != "" {
		return badRequest("the body is %s: send it as JSON", kind)
	}
	if cause := errors.Unwrap(err); cause != nil { // the error of an UnmarshalJSON, for instance
		return refuseInput(cause, err.Error())
	}
	return badRequest("%v", err)
}

// fill adds the parameters to a message that has its body.
func (m reader[M]) fill(r *http.Request, message *M) error {
	if len(m.binds) == 0 && len(m.tagged) == 0 && r.URL.RawQuery == "" {
		return nil
	}
	query, err := m.queryOf(r)
	if err != nil {
		return err
	}
	l := fieldBinder{r: r, query: query, message: reflect.ValueOf(message).Elem(), warnings: m.warnings, hasBind: len(m.binds) > 0, decodesItself: m.decodesItself}
	for n := range m.tagged {
		if err := l.fill(&m.tagged[n]); err != nil {
			return err
		}
	}
	if !l.hasBind {
		return l.checkQuery(m.fields)
	}
	for _, bind := range m.binds {
		if err := bind(r, message); err != nil {
			return refuseInput(err, explainBind(r, query, err))
		}
	}
	for _, finish := range l.afterBind {
		if err := finish(); err != nil {
			return err
		}
	}
	return nil
}

// queryOf refuses a malformed query, of which URL.Query would drop a pair without a word.
func (m reader[M]) queryOf(r *http.Request) (url.Values, error) {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err == nil {
		return query, nil
	}
	refusal := badRequest("the query string is malformed: %v", err)
	readsQuery := slices.ContainsFunc(m.tagged, func(f field) bool {
		return slices.ContainsFunc(f.locations, func(p location) bool { return p.in == inQuery })
	})
	if readsQuery || len(m.binds) > 0 {
		return nil, refusal
	}
	return query, m.warnings.warnOrRefuse(r, "query", "the query string is malformed, and fills no field: mend the client", refusal)
}

var wildcard = regexp.MustCompile(`\{(\w+)`)

// explainBind says what it can of an error of Bind. That of strconv has the text, by which the
// parameter can often be found.
func explainBind(r *http.Request, query url.Values, err error) string {
	wrong, ok := errors.AsType[*strconv.NumError](err)
	if !ok {
		return "a value in the path, the query or a header is not valid"
	}
	if wrong.Num == "" {
		return "a value in the path, the query or a header is missing or empty"
	}
	var locations []location
	for _, match := range wildcard.FindAllStringSubmatch(r.Pattern, -1) {
		if r.PathValue(match[1]) == wrong.Num {
			locations = append(locations, location{inPath, match[1]})
		}
	}
	for in, values := range map[string]map[string][]string{inQuery: query, inHeader: r.Header} {
		for name := range values {
			if slices.Contains(values[name], wrong.Num) {
				locations = append(locations, location{in, name})
			}
		}
	}
	where := "the path, the query or a header"
	if len(locations) == 1 {
		where = locations[0].String()
	}
	return fmt.Sprintf("the value %.80q in %s is not valid: %v", wrong.Num, where, wrong.Err)
}

// refuseInput makes a 400 of err, with detail unless err has words of its own for the client.
func refuseInput(err error, detail string) error {
	if messages := clientMessages(err); len(messages) > 0 {
		detail = strings.Join(messages, "; ")
	}
	return &refusal{newProblem(http.StatusBadRequest, detail), err}
}
