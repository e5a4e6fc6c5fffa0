package httpapi

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
)

// The struct tags, in the order in which one field's are tried.
const (
	inPath   = "path"
	inQuery  = "query"
	inHeader = "header"
)

// location is where a request has a parameter.
type location struct{ in, name string }

func (p location) String() string {
	if p.in == inHeader {
		return "the header " + p.name
	}
	return fmt.Sprintf("the %s parameter %.80q", p.in, p.name)
}

// field is a field of a message, or of a struct that the message embeds.
type field struct {
	name     string
	index    []int
	jsonName string // "" if the body cannot set it
	hasJSON  bool   // a json tag gives it its name

	locations []location
	parse     parser // of an element if isList; nil if the field cannot be filled
	isList    bool
	isText    bool // an empty value is a value, and not the lack of one
}

// fieldsOf lists the fields of t, which need not be a struct. within are the structs that embed t.
func fieldsOf(t reflect.Type, index []int, within []reflect.Type, settable bool) (fields []field) {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || slices.Contains(within, t) {
		return nil
	}
	for sf := range t.Fields() {
		f := field{name: sf.Name, index: slices.Concat(index, sf.Index), locations: locationsOf(sf.Tag)}
		if sf.Anonymous && len(f.locations) == 0 {
			reachable := sf.IsExported() || sf.Type.Kind() != reflect.Pointer
			fields = append(fields, fieldsOf(sf.Type, f.index, append(within, t), settable && reachable)...)
			continue
		}
		if settable && sf.IsExported() {
			if tag := sf.Tag.Get("json"); tag != "-" {
				name, _, _ := strings.Cut(tag, ",")
				f.jsonName, f.hasJSON = cmp.Or(name, sf.Name), name != ""
			}
			f.chooseParser(sf.Type)
		}
		fields = append(fields, f)
	}
	return fields
}

func locationsOf(tag reflect.StructTag) (locations []location) {
	for _, in := range []string{inPath, inQuery, inHeader} {
		name, _, _ := strings.Cut(tag.Get(in), ",") // other libraries have options
		if in == inHeader {
			name = http.CanonicalHeaderKey(name)
		}
		if name != "" && name != "-" {
			locations = append(locations, location{in, name})
		}
	}
	return locations
}

func (f *field) chooseParser(t reflect.Type) {
	if f.parse = parserOf(t); f.parse == nil && t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Uint8 {
		t = t.Elem()
		f.parse, f.isList = parserOf(t), true
	}
	f.isText = t.Kind() == reflect.String || t.Kind() == reflect.Pointer && t.Elem().Kind() == reflect.String
}

// find returns the first of the field's places that r has, and its values.
func (f *field) find(r *http.Request, query url.Values) (location, []string) {
	for _, p := range f.locations {
		var values []string
		switch {
		case p.in == inQuery:
			values = query[p.name]
		case p.in == inPath && r.PathValue(p.name) != "":
			values = []string{r.PathValue(p.name)}
		case p.in == inHeader && p.name == "Host": // net/http takes it out of the headers
			values = []string{r.Host}
		case p.in == inHeader && f.isList: // a proxy may join repeated headers
			for _, line := range r.Header[p.name] {
				for value := range strings.SplitSeq(line, ",") {
					values = append(values, strings.TrimSpace(value))
				}
			}
		case p.in == inHeader:
			values = r.Header[p.name]
		}
		if !f.isText { // a form sends a box that was left blank
			values = slices.DeleteFunc(slices.Clone(values), func(value string) bool { return value == "" })
		}
		if len(values) > 0 {
			return p, values
		}
	}
	return f.locations[0], nil
}

// valueOf returns a new value of type t, or the refusal of the parameter at p.
func (f *field) valueOf(t reflect.Type, p location, texts []string) (reflect.Value, error) {
	value := reflect.New(t).Elem()
	if f.isList {
		value.Set(reflect.MakeSlice(t, len(texts), len(texts)))
	} else if len(texts) > 1 {
		return value, badRequest("%v is repeated: send it once", p)
	}
	for n, text := range texts {
		into := value
		if f.isList {
			into = value.Index(n)
		}
		wrong := f.parse(text, into)
		if wrong == nil {
			continue
		}
		detail := fmt.Sprintf("%v must be %s", p, wrong.wanted)
		if wrong.cause == nil {
			return value, badRequest("%s", detail)
		}
		if messages := clientMessages(wrong.cause); len(messages) > 0 {
			detail = fmt.Sprintf("%v is not valid: %s", p, strings.Join(messages, "; "))
		}
		return value, &refusal{newProblem(http.StatusBadRequest, detail), wrong.cause}
	}
	return value, nil
}

// in returns the field of message. An embedded pointer on the way that is nil gets a struct if
// create is set, and otherwise makes the result invalid.
func (f *field) in(message reflect.Value, create bool) reflect.Value {
	for _, n := range f.index {
		if message.Kind() == reflect.Pointer {
			if message.IsNil() && !create {
				return reflect.Value{}
			} else if message.IsNil() {
				message.Set(reflect.New(message.Type().Elem()))
			}
			message = message.Elem()
		}
		message = message.Field(n)
	}
	return message
}

func (f *field) isSet(message reflect.Value) bool {
	value := f.in(message, false)
	return value.IsValid() && !value.IsZero()
}
