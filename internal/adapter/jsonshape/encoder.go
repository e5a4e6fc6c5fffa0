package jsonshape

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"sync"
)

// ErrNotReadBack is wrapped by the error for a value whose JSON may well serve another
// reader, but does not decode into an equal value of its own type.
var ErrNotReadBack = errors.New("it would not be read back as it is")

// Encoder writes the bytes that json.Marshal does, but reaches a marshaler with a pointer
// receiver wherever it is, and refuses a value of which something would be lost.
//
// It works each type out once, so keep it. The zero value is ready, and it is safe for
// concurrent use.
type Encoder struct {
	// Logger is told once of each field that [Encoder.Sent] leaves out where that may be
	// meant. Nil stands for slog.Default.
	Logger *slog.Logger

	// MendText has [Encoder.Sent] put U+FFFD for bytes that are not UTF-8, with one warning. It is
	// for results, which cannot be refused before their handler has committed.
	MendText bool

	plans   sync.Map // reflect.Type to *plan
	warned  sync.Map // the text of a warning
	writers sync.Pool
}

// Stored encodes a value that json.Unmarshal will read into the same type. If the error
// wraps [ErrNotReadBack], the JSON is returned with it.
func (e *Encoder) Stored(value any) ([]byte, error) { return e.encode(value, true) }

// Sent encodes a value that only a client will read. It may have interface, unexported
// and ignored fields, and needs no unmarshalers.
func (e *Encoder) Sent(value any) ([]byte, error) { return e.encode(value, false) }

func (e *Encoder) encode(value any, stored bool) ([]byte, error) {
	if value == nil {
		return []byte("null"), nil
	}
	w, _ := e.writers.Get().(*writer)
	if w == nil {
		w = newWriter(e)
	}
	defer e.writers.Put(w)
	w.reset(stored)

	v := reflect.ValueOf(value)
	if err := w.value(e.planOf(v.Type()), v, false); err != nil {
		return nil, err
	}
	data, err := bytes.Clone(w.out), w.unreadable
	if stored && err == nil && w.doubtful {
		err = e.readBack(v, data)
	}
	if stored && err != nil {
		return data, fmt.Errorf("%w: %w", ErrNotReadBack, err)
	}
	return data, nil
}

func (e *Encoder) planOf(t reflect.Type) *plan {
	p, known := e.plans.Load(t)
	if !known {
		p, _ = e.plans.LoadOrStore(t, plans{}.of(t))
	}
	return p.(*plan)
}

func (e *Encoder) warnOnce(message string, err error) {
	if _, done := e.warned.LoadOrStore(err.Error(), nil); !done {
		cmp.Or(e.Logger, slog.Default()).Warn(message, "error", err)
	}
}

// badText returns the error for text that is not UTF-8, or nil if it is to be mended.
func (w *writer) badText() error {
	if w.stored || !w.encoder.MendText {
		return errNotUTF8
	}
	w.encoder.warnOnce("a result was sent with U+FFFD in place of some bytes", errNotUTF8)
	return nil
}

// pathError says where in a value the trouble is.
type pathError struct {
	steps []string // from the inside out
	err   error
}

// at adds a step, such as ".Name" or "[2]", to the front of the path of err.
func at(step string, err error) error {
	p, ok := err.(*pathError) //nolint:errorlint // one that a marshaler has wrapped is about another value
	if !ok {
		p = &pathError{err: err}
	}
	p.steps = append(p.steps, step)
	return p
}

func (p *pathError) Error() string {
	steps := slices.Clone(p.steps)
	slices.Reverse(steps)
	return fmt.Sprintf("at %.200s: %v", strings.TrimPrefix(strings.Join(steps, ""), "."), p.err)
}

func (p *pathError) Unwrap() error { return p.err }
