package jsonshape

import "reflect"

func (w *writer) object(p *plan, v reflect.Value) error {
	if err := w.checkDropped(p, p.dropped, v); err != nil {
		return err
	}
	w.out = append(w.out, '{')
	start := len(w.out)
	for i := range p.members {
		m := &p.members[i]
		value, reached := m.in(v)
		if !reached || m.omitEmpty && isEmpty(value) {
			continue
		}
		if m.omitZero && w.isZero(m, value) {
			if err := w.checkOmitted(m.plan, value); err != nil {
				return at("."+m.path, err)
			}
			continue
		}
		if len(w.out) > start {
			w.out = append(w.out, ',')
		}
		w.out = append(w.out, m.label...)
		if err := w.value(m.plan, value, m.quoted); err != nil {
			return at("."+m.path, err)
		}
	}
	w.out = append(w.out, '}')
	return nil
}

// checkDropped refuses the struct v if it loses a field by accident. What is left out on
// purpose is no loss to a client, but is to a value that is read back.
func (w *writer) checkDropped(p *plan, fields []dropped, v reflect.Value) error {
	if reader, reads := p.methods.reader(); w.stored && reads && p.methods[reader].source == nil {
		return nil // the type's own unmarshaler may work them out, which reading back will show
	}
	for i := range fields {
		switch d := &fields[i]; {
		case d.intent == deliberate && !w.stored, !d.losesData(v):
		case d.intent == accident:
			return d.err
		case w.stored:
			w.unreadable = d.err
		default:
			w.encoder.warnOnce("a field is not sent to clients; if that is meant, give the outer field a json tag", d.err)
		}
	}
	return nil
}

// checkOmitted is for a value that omitzero leaves out. An embedded time lends its IsZero
// along with its marshaler, and both are blind to its neighbours.
func (w *writer) checkOmitted(p *plan, v reflect.Value) error {
	if v.Kind() == reflect.Pointer && !v.IsNil() {
		p, v = p.elem, v.Elem()
	}
	k, _ := p.methods.writer()
	return w.checkDropped(p, p.hidden[k], v)
}

// isEmpty is the test of the option "omitempty".
func isEmpty(v reflect.Value) bool {
	switch kind := v.Kind(); kind {
	case reflect.Array, reflect.Map, reflect.Slice, reflect.String:
		return v.Len() == 0
	default:
		return (isScalar(kind) || kind == reflect.Pointer || kind == reflect.Interface) && v.IsZero()
	}
}

// isZero is the test of the option "omitzero".
func (w *writer) isZero(m *member, v reflect.Value) (zero bool) {
	switch kind := v.Kind(); {
	case !m.hasIsZero || !v.CanInterface():
		return v.IsZero()
	case kind == reflect.Pointer || kind == reflect.Interface:
		zero = v.IsNil() || kind == reflect.Interface && holdsNil(v) || v.Interface().(zeroer).IsZero()
	default:
		zero = addressOf(v).(zeroer).IsZero()
	}
	// IsZero may hold for more than the zero value, as for 0 euros.
	w.doubtful = w.doubtful || zero && !v.IsZero()
	return zero
}
