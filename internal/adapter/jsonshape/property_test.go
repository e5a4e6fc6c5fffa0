package jsonshape_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/fxweave/fxweave/internal/adapter/jsonshape"
)

// check runs property on values of generated types.
func (w world) check(t *testing.T, property func(t *rapid.T, e *jsonshape.Encoder, value any)) {
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		require.NoError(t, flag.Set("rapid.seed", "20261224"))
	}
	e := &jsonshape.Encoder{Logger: slog.New(slog.DiscardHandler)}
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			typ := w.drawType(t, pick(t, 1, 2, 3))
			for range 3 {
				value := w.drawValue(t, typ, 6).Interface()
				t.Logf("%#v", value)
				property(t, e, value)
			}
		}
	})
}

func comesBack(value any, data []byte) (whole bool) {
	defer func() { whole = recover() == nil && whole }()
	back := reflect.New(reflect.TypeOf(value))
	return json.Unmarshal(data, back.Interface()) == nil && describe(reflect.ValueOf(value)) == describe(back.Elem())
}

// describe spells out all that v holds, without the help of any marshaler.
func describe(v reflect.Value) string {
	if !v.IsValid() {
		return "nil"
	}
	if v.CanInterface() {
		switch x := v.Interface().(type) {
		case time.Time:
			return fmt.Sprint(x.Unix(), x.Nanosecond())
		case netip.Addr:
			return x.String()
		case json.RawMessage:
			if x == nil {
				return describe(reflect.ValueOf([]byte("null")))
			}
		}
	}
	var parts []string
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		if !v.IsNil() {
			parts = append(parts, v.Elem().Type().String(), describe(v.Elem()))
		}
	case reflect.Struct:
		for _, f := range v.Fields() {
			parts = append(parts, describe(f))
		}
	case reflect.Slice, reflect.Array, reflect.Map:
		for key, elem := range v.Seq2() {
			parts = append(parts, describe(key)+":"+describe(elem))
		}
		slices.Sort(parts)
	case reflect.Float32, reflect.Float64:
		return fmt.Sprint(v.Float() + 0)
	default:
		return fmt.Sprintf("%#v", v)
	}
	return fmt.Sprint(parts)
}

func TestAStoredValueIsRefusedOrComesBackWhole(t *testing.T) {
	var refused, accepted int
	awkward.check(t, func(t *rapid.T, e *jsonshape.Encoder, value any) {
		data, err := e.Stored(value)
		if err != nil {
			refused++
			return
		}
		accepted++
		require.True(t, comesBack(value, data), "%s", data)
	})
	require.Greater(t, min(refused, accepted), (refused+accepted)/10, "the generator has become one-sided")
}

func TestWhatMarshalGotRightIsStillWrittenAlike(t *testing.T) {
	awkward.check(t, func(t *rapid.T, e *jsonshape.Encoder, value any) {
		before, err := marshalOrPanic(value)
		if err != nil || !comesBack(value, before) || !utf8.Valid(before) {
			return
		}
		now, err := e.Stored(value)
		require.NoError(t, err, "%s", before)
		require.Equal(t, string(before), string(now))
	})
}

func marshalOrPanic(value any) (data []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return json.Marshal(value)
}

func TestOrdinaryValuesAreWrittenAsMarshalWritesThem(t *testing.T) {
	ordinary.check(t, func(t *rapid.T, e *jsonshape.Encoder, value any) {
		want, err := json.Marshal(value)
		require.NoError(t, err)
		shape, err := jsonshape.Of(reflect.TypeOf(value))
		require.NoError(t, err)
		require.NotContains(t, shape, "checked")
		for _, encode := range []func(any) ([]byte, error){e.Stored, e.Sent} {
			got, err := encode(value)
			require.NoError(t, err)
			require.Equal(t, string(want), string(got))
		}
	})
}

// Which field gets a name, and which are omitted, is the same for awkward structs too.
func TestFieldsAreChosenAsMarshalChoosesThem(t *testing.T) {
	structs := awkward
	structs.leaves, structs.keys = slices.Concat(awkward.embeddable, typesOf(0, "", Amount{}, Chain{}, PtrEmbedder{})), ordinary.keys
	structs.check(t, func(t *rapid.T, e *jsonshape.Encoder, value any) {
		if got, err := e.Sent(value); err == nil {
			want, err := json.Marshal(value)
			require.NoError(t, err)
			require.Equal(t, string(want), string(got))
		}
	})
}

func TestPointerReceiversAreReachedEverywhere(t *testing.T) {
	byPointer.check(t, func(t *rapid.T, e *jsonshape.Encoder, value any) {
		_, err := jsonshape.Of(reflect.TypeOf(value))
		require.NoError(t, err)
		stored, err := e.Stored(value)
		require.NoError(t, err)
		require.True(t, comesBack(value, stored), "%s", stored)
		sent, err := e.Sent([]any{value})
		require.NoError(t, err)
		require.Equal(t, "["+string(stored)+"]", string(sent))
	})
}
