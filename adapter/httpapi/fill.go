package httpapi

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
)

// fieldBinder sets the tagged fields of one message, whose body has been decoded.
type fieldBinder struct {
	r        *http.Request
	query    url.Values
	message  reflect.Value
	warnings *warnings

	// hasBind means that the tags may be another library's, and Bind the one that reads them.
	hasBind bool
	// decodesItself means that a field which is set may hold a default, and not the client's word.
	decodesItself bool

	afterBind []func() error
}

func (l *fieldBinder) fill(f *field) error {
	p, texts := f.find(l.r, l.query)
	switch {
	case f.name == "_": // it stands for a parameter that is to be ignored
		return nil
	case f.parse == nil:
		if len(texts) > 0 && !l.hasBind {
			return fmt.Errorf("httpapi: %v cannot fill the field %s of %v: export the field, and make it a string, a number, a bool, "+
				"a time.Duration or an encoding.TextUnmarshaler, or a pointer to one or a slice of them; or use Bind", p, f.name, l.message.Type())
		}
		return nil
	case len(texts) == 0:
		return l.absent(f, p)
	}
	into := f.in(l.message, true)
	value, err := f.valueOf(into.Type(), p, texts)
	if l.hasBind && (err == nil || !l.warnings.api.strictInput) {
		l.share(f, p, value, err)
		return nil
	}
	if err != nil {
		return err
	}
	if !l.decodesItself && !into.IsZero() && !reflect.DeepEqual(into.Interface(), value.Interface()) {
		return badRequest("the body gives the field %q another value than %v does: remove it from the body", f.jsonName, p)
	}
	into.Set(value)
	return nil
}

// share fills a field that Bind may fill too, in a way of its own.
func (l *fieldBinder) share(f *field, p location, value reflect.Value, refused error) {
	if refused == nil && !f.isList {
		f.in(l.message, true).Set(value)
		return
	}
	f.in(l.message, true).SetZero() // Bind may append
	l.afterBind = append(l.afterBind, func() error {
		switch {
		case f.isSet(l.message):
		case refused == nil:
			f.in(l.message, true).Set(value)
		default:
			text := fmt.Sprintf("%v did not fit the field %s, and Bind left that empty: check it in Bind", p, f.name)
			return l.warnings.warnOrRefuse(l.r, "misfit "+f.name, text, refused)
		}
		return nil
	})
}

// absent deals with a field whose parameter was not sent.
func (l *fieldBinder) absent(f *field, p location) error {
	pattern := l.r.Pattern
	unrouted := len(f.locations) == 1 && p.in == inPath && !strings.Contains(pattern, "{"+p.name+"}") && !strings.Contains(pattern, "{"+p.name+"...}")
	if !f.isSet(l.message) || l.decodesItself {
		if unrouted && !l.hasBind {
			l.warnings.once(l.r, "wildcard "+f.name, fmt.Sprintf("the route has no wildcard for %v, so nothing fills the field %s: "+
				"add {%s} to the pattern, or have the router call SetPathValue", p, f.name, p.name))
		}
		return nil
	}
	// The body has set the field. That stands only where it may be how clients have always sent it.
	refusal := badRequest("the body cannot set the field %q: send %v", f.jsonName, p)
	isHeader := slices.ContainsFunc(f.locations, func(p location) bool { return p.in == inHeader }) // for which a gateway may vouch
	if unrouted || f.hasJSON && !isHeader || l.hasBind && (f.hasJSON || !isHeader) {
		text := fmt.Sprintf("the body set the field %s in place of %v: have clients send that, or remove the field's %s tag", f.name, p, p.in)
		return l.warnings.warnOrRefuse(l.r, "body "+f.name, text, refusal)
	}
	if !l.hasBind {
		return refusal
	}
	f.in(l.message, true).SetZero()
	l.afterBind = append(l.afterBind, func() error {
		if f.isSet(l.message) {
			return nil
		}
		return refusal
	})
	return nil
}

// checkQuery looks for the parameters that no tag takes, for an endpoint that has no Bind to take them.
func (l *fieldBinder) checkQuery(fields []field) error {
	for _, name := range slices.Sorted(maps.Keys(l.query)) {
		p := location{inQuery, name}
		if slices.ContainsFunc(fields, func(f field) bool { return slices.Contains(f.locations, p) }) {
			continue
		}
		refusal := badRequest("%v is unknown: correct or remove it", p)
		for _, f := range fields { // one that is meant for a field that stays empty would give a wrong answer
			if l.query.Get(name) == "" || f.parse == nil && f.jsonName == "" || f.isSet(l.message) {
				continue
			}
			if n := slices.IndexFunc(f.locations, func(p location) bool { return p.in == inQuery && strings.EqualFold(p.name, name) }); n >= 0 {
				return badRequest("%v is unknown: write it as %q", p, f.locations[n].name)
			}
			if len(f.locations) == 0 && f.jsonName != "" && strings.EqualFold(f.jsonName, name) {
				l.warnings.once(l.r, "untagged "+f.name, fmt.Sprintf("%v was refused, as it fills no field: tag the field %s with query:%q", p, f.name, f.jsonName))
				return badRequest("%v is not read here: send it as a field of the JSON body", p)
			}
		}
		text := fmt.Sprintf("%v fills no field of %v: give a field its query tag (a field named _ will do, to ignore it)", p, l.message.Type())
		if err := l.warnings.warnOrRefuse(l.r, "query", text, refusal); err != nil {
			return err
		}
	}
	return nil
}
