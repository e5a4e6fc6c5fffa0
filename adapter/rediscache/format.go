package rediscache

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"sync"

	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/internal/adapter/jsonshape"
)

// format is how the entries of one query are stored. Version 1:
//
//	key    <prefix><length of name>:<name>:<the factory's key>
//	value  1:<16 hex digits>:<JSON>
//
// The name is the query type's import path and name. The digits are a hash of the
// result's shape, so that a release whose result has other fields does not read half a
// value. The version is not in the key, so that every release invalidates for all.
type format struct {
	result    reflect.Type
	keyPrefix string
	header    string
	json      jsonshape.Encoder
}

type formats struct {
	byQuery sync.Map // reflect.Type -> *format
	byName  sync.Map // string -> reflect.Type
}

func (fs *formats) of(e cache.Entry) (*format, error) {
	if f, ok := fs.byQuery.Load(e.Query); ok {
		return f.(*format), nil
	}
	name := jsonshape.Name(e.Query)
	if other, _ := fs.byName.LoadOrStore(name, e.Query); other != e.Query {
		return nil, fmt.Errorf("two query types are named %s, so their keys would collide: rename one", name)
	}
	shape, err := jsonshape.Of(e.Result)
	if err != nil {
		return nil, fmt.Errorf("the result %v would not come back whole from JSON: %w", e.Result, err)
	}
	sum := sha256.Sum256([]byte(shape))
	f := &format{result: e.Result, keyPrefix: fmt.Sprintf("%d:%s:", len(name), name), header: fmt.Sprintf("1:%x:", sum[:8])}
	fs.byQuery.Store(e.Query, f)
	return f, nil
}

func (f *format) encode(value any) (string, error) {
	encoded, err := f.json.Stored(value)
	if err != nil {
		return "", fmt.Errorf("rediscache: encoding a %v: %w", f.result, err)
	}
	return f.header + string(encoded), nil
}

func (f *format) decode(stored string) (any, error) {
	encoded, ok := strings.CutPrefix(stored, f.header)
	if !ok {
		return nil, fmt.Errorf("rediscache: %w: it is of another format version, or was written for another shape of %v", cache.ErrUnreadable, f.result)
	}
	value := reflect.New(f.result)
	if err := json.Unmarshal([]byte(encoded), value.Interface()); err != nil {
		return nil, fmt.Errorf("rediscache: %w: %w", cache.ErrUnreadable, err)
	}
	return value.Elem().Interface(), nil
}

// An entry that depends on parents wraps an ordinary one. Version 1:
//
//	key    <prefix>under:<length of name>:<name>:<key>
//	value  u1:<version>,<version>...:<an ordinary value>
//
// An ordinary key has a digit after the prefix, so the two cannot collide. Each version is a
// copy of the field "version" in the hash of one parent.
const (
	dependentNamespace = "under:"
	dependentHeader    = "u1:"
)

func joinDependent(versions []string, encoded string) string {
	return dependentHeader + strings.Join(versions, ",") + ":" + encoded
}

func splitDependent(stored string) (versions []string, encoded string, err error) {
	rest, known := strings.CutPrefix(stored, dependentHeader)
	list, encoded, whole := strings.Cut(rest, ":")
	if !known || !whole {
		return nil, "", fmt.Errorf("rediscache: %w: it is of another format version", cache.ErrUnreadable)
	}
	return strings.Split(list, ","), encoded, nil
}
