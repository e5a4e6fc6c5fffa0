package jsonshape_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"
)

// Cents has both JSON methods on its pointer, and no exported field.
type Cents struct{ n int64 }

func (c *Cents) MarshalJSON() ([]byte, error)    { return json.Marshal(c.n) }
func (c *Cents) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &c.n) }

// Level has both text methods on its pointer.
type Level int

func (l *Level) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "L%d", int(*l)), nil }
func (l *Level) UnmarshalText(text []byte) error {
	_, err := fmt.Sscanf(string(text), "L%d", (*int)(l))
	return err
}

// Code is a struct that can be a key.
type Code struct{ text string }

func (c Code) MarshalText() ([]byte, error)     { return []byte(c.text), nil }
func (c *Code) UnmarshalText(text []byte) error { c.text = string(text); return nil }

// Box calls json.Marshal in its methods.
type Box[T any] struct{ held T }

func (b Box[T]) MarshalJSON() ([]byte, error)     { return json.Marshal(b.held) }
func (b *Box[T]) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &b.held) }

// These have a method with no inverse.
type (
	WriteOnly    struct{ N int }
	PtrWriteOnly struct{ N int }
	Parity       int
	Lower        string
	Mixed        struct{ N int }
	TextAndJSON  int
)

func (w WriteOnly) MarshalJSON() ([]byte, error)     { return fmt.Appendf(nil, `{"v":%d}`, w.N), nil }
func (w *PtrWriteOnly) MarshalJSON() ([]byte, error) { return fmt.Appendf(nil, `{"v":%d}`, w.N), nil }
func (p Parity) MarshalText() ([]byte, error)        { return []byte(strconv.Itoa(int(p & 1))), nil }
func (l *Lower) UnmarshalText(text []byte) error {
	*l = Lower(strings.ToLower(string(text)))
	return nil
}
func (m Mixed) MarshalJSON() ([]byte, error) { return json.Marshal(m.N) }
func (m *Mixed) UnmarshalText(text []byte) (err error) {
	m.N, err = strconv.Atoi(string(text))
	return err
}
func (t TextAndJSON) MarshalText() ([]byte, error) { return []byte(strconv.Itoa(int(t))), nil }
func (t *TextAndJSON) UnmarshalJSON(data []byte) (err error) {
	n, err := strconv.Atoi(strings.Trim(string(data), `"`))
	*t = TextAndJSON(n)
	return err
}

// These embed a type that has a marshaler.
type (
	Day   struct{ time.Time }
	Stamp struct {
		time.Time
		Order int
	}
	DeepStamp struct {
		Day
		Order int
	}
	Priced struct {
		Cents
		Note string
	}
	PtrStamp struct {
		*time.Time
		Order int
	}
	AnyStamp struct {
		json.Marshaler
		Order int
	}
	TwoMarshalers struct {
		time.Time
		big.Int
	}
	TinyAndMore struct { // the promoted method is small enough to be inlined
		Tiny
		Order int
	}
	Tiny           struct{ Raw []byte }
	OwnStamp       Stamp
	HalfStamp      Stamp
	Generic[T any] struct {
		time.Time
		More T
	}
	OwnGeneric[T any] struct {
		time.Time
		More T
	}
)

// Checked gets an unmarshaler that knows nothing of Extra.
type (
	Checked struct {
		Validated
		Extra int
	}
	Validated struct{ N int }
)

func (v *Validated) UnmarshalJSON(data []byte) error {
	type plain Validated
	return json.Unmarshal(data, (*plain)(v))
}

func (t Tiny) MarshalJSON() ([]byte, error) { return t.Raw, nil }

func (s OwnStamp) MarshalJSON() ([]byte, error) { return json.Marshal([]any{s.UTC(), s.Order}) }
func (s *OwnStamp) UnmarshalJSON(data []byte) error {
	return json.Unmarshal(data, &[]any{&s.Time, &s.Order})
}
func (s HalfStamp) MarshalJSON() ([]byte, error) { return json.Marshal([]any{s.Time, s.Order}) }
func (g *OwnGeneric[T]) MarshalJSON() ([]byte, error) {
	return json.Marshal([]any{g.UTC(), g.More})
}
func (g *OwnGeneric[T]) UnmarshalJSON(data []byte) error {
	return json.Unmarshal(data, &[]any{&g.Time, &g.More})
}

// In these, fields compete for a name.
type (
	Buyer  struct{ ID int }
	Seller struct{ ID int }
	Deal   struct {
		Buyer
		Seller
	}
	Shadow struct {
		Buyer
		ID string
	}
	Override struct {
		Buyer
		ID string `json:",omitempty"`
	}
	Middle  struct{ Buyer }
	Left    struct{ Middle }
	Right   struct{ Middle }
	Diamond struct {
		Left
		Right
	}
	Chain struct {
		*Chain
		N int
	}
)

type (
	inner    struct{ X int }
	Embedder struct {
		inner
		*Buyer
	}
	PtrEmbedder struct{ *inner }
	Sparse      struct {
		X int `json:",omitempty"`
	}
	SparseEmbedder struct{ *Sparse }
	Tree           struct {
		Name string
		Kids []*Tree
	}
	Amount struct {
		N        int
		Currency string
	}
	CentsPointer *Cents
	Octet        uint8
	Private      struct {
		Shown  any
		secret string
		Hash   string `json:"-"`
	}
	Failing struct{}
)

func (a Amount) IsZero() bool { return a.N == 0 }

var errFailing = errors.New("failing")

func (Failing) MarshalText() ([]byte, error) { return nil, errFailing }
