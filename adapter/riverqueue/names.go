package riverqueue

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"sync"

	"github.com/fxweave/fxweave/internal/adapter/jsonshape"
	"github.com/fxweave/fxweave/message"
)

// names keeps message names and Go types one to one. The types of handlers are entered
// at start-up, and any other when it is first sent.
type names struct {
	byType sync.Map // reflect.Type to string, for those that have passed the checks
	byName sync.Map // string to reflect.Type
	warned sync.Map // the names that mayBeForOthers has logged
	json   jsonshape.Encoder
}

const maxName = 128

var namePattern = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`)

func isNamed(t reflect.Type) bool {
	return t.Kind() != reflect.Interface && t.Implements(reflect.TypeFor[message.Named]())
}

// of returns the name of a message type, if it can be stored under it.
func (n *names) of(t reflect.Type) (string, error) {
	if name, known := n.byType.Load(t); known {
		return name.(string), nil
	}
	if !isNamed(t) {
		return "", fmt.Errorf("%v has no name to be stored under: give it the method MessageName() string, with a value receiver", t)
	}
	blank := reflect.Zero(t)
	if t.Kind() == reflect.Pointer {
		blank = reflect.New(t.Elem())
	}
	name := blank.Interface().(message.Named).MessageName()
	if len(name) > maxName || !namePattern.MatchString(name) {
		return "", fmt.Errorf("the name of %v is %q: return a constant of up to 128 letters, digits, - and _, in parts joined by dots", t, name)
	}
	if err := checkJSON(t); err != nil {
		return "", err
	}
	other, _ := n.byName.LoadOrStore(name, t)
	if other == reflect.PointerTo(t) || t.Kind() == reflect.Pointer && other == t.Elem() {
		return "", fmt.Errorf("got a %v, but %q is a %v elsewhere: pass that", t, name, other)
	} else if other != t {
		return "", fmt.Errorf("both %v and %v have the message name %q: use one type, or rename one that has never been stored", other, t, name)
	}
	n.byType.Store(t, name)
	return name, nil
}

// encode returns the body of an envelope. As with [jsonshape.Encoder.Stored], an error
// that wraps ErrNotReadBack comes with the body.
func (n *names) encode(m any) ([]byte, error) {
	body, err := n.json.Stored(m)
	if kind := reflect.TypeOf(m).Kind(); string(body) == "null" && kind != reflect.Slice && kind != reflect.Map {
		body, err = nil, errors.New("it is written as null, which no handler is given: have it write a value")
	}
	if err != nil {
		err = fmt.Errorf("riverqueue: encoding a %T: %w", m, err)
	}
	return body, err
}

// mayBeForOthers reports whether a published message may go out despite err. A type that
// no handler here takes need not read its own JSON, since its consumers have types of their own.
func (q *Queue) mayBeForOthers(name string, err error) bool {
	if c := q.catalog.Load(); !errors.Is(err, jsonshape.ErrNotReadBack) || c != nil && len(c.targets[name]) > 0 {
		return false
	}
	if _, done := q.names.warned.LoadOrStore(name, nil); !done {
		q.config.Logger.Warn("riverqueue: a consumer with the same Go type would not get this message whole", "message", name, "error", err)
	}
	return true
}

func checkJSON(t reflect.Type) error {
	if _, err := jsonshape.Of(t); err != nil {
		return fmt.Errorf("%v cannot be stored as JSON: %w", t, err)
	}
	return nil
}
