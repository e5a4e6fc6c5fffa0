package config

import (
	"fmt"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/tags"
)

// ErrSwitchedOff is wrapped by the error of a handler whose [Switch] is off.
var ErrSwitchedOff = handler.ErrSwitchedOff

// Switch turns off, while on returns false, the handlers whose FeatureSwitch method
// returns name. Calls of them fail with [ErrSwitchedOff], nested ones too.
func Switch[T any](name string, on func(T) bool) Option[T] {
	return featureSwitch[T]{name, on, fmt.Errorf("feature %q is %w", name, ErrSwitchedOff)}
}

// SilentSwitch is a [Switch] whose handlers are skipped, and report success. It is for
// commands and listeners: start-up refuses it on a handler that has a result.
func SilentSwitch[T any](name string, on func(T) bool) Option[T] {
	return featureSwitch[T]{name, on, nil}
}

type featureSwitch[T any] struct {
	name    string
	on      func(T) bool
	refusal error
}

func (s featureSwitch[T]) apply(v *Value[T]) {
	if _, taken := v.switches[s.name]; taken {
		v.mistakes = append(v.mistakes, fmt.Errorf("two switches are named %q: rename or remove one", s.name))
	} else if s.on == nil {
		v.mistakes = append(v.mistakes, fmt.Errorf("the switch %q has no function: pass one", s.name))
	}
	v.switches[s.name] = s
}

// switchOf returns h's switch, or nil if it has none or another Value has it.
func (v *Value[T]) switchOf(h *contributor.Candidate) (*featureSwitch[T], error) {
	marker, ok := handler.Marker[tags.SwitchMarker](h.Description)
	if !ok {
		return nil, nil
	}
	s, known := v.switches[marker.FeatureSwitch()]
	if !known {
		return nil, nil
	}
	contributor.Marker[tags.SwitchMarker](h) // now it is served
	if s.refusal == nil && h.Result != nil {
		return nil, fmt.Errorf("the silent switch %q would leave it without a result: use config.Switch", s.name)
	}
	return &s, nil
}
