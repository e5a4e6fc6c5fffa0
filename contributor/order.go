package contributor

import (
	"cmp"
	"slices"

	"github.com/fxweave/fxweave/interceptor"
)

// The band of precedences that belongs to the user's interceptors.
const firstOfUsers, lastOfUsers = -1000, 1000

// order sorts steps outermost first: by precedence, then by name. In the user's
// band it goes by phase first, so that effects run Presend, Before, Around, After.
// An After acts on the way out. To act after the Arounds it has to be outside them,
// and to act in order of precedence the Afters have to be in reverse.
func order(steps []Step) {
	slices.SortStableFunc(steps, func(a, b Step) int {
		plain := cmp.Compare(a.Precedence, b.Precedence)
		if plain == 0 {
			plain = cmp.Compare(a.Name, b.Name)
		}
		switch {
		case !a.amongUsers() || !b.amongUsers():
			return plain
		case a.Phase != b.Phase:
			return cmp.Compare(layer(a.Phase), layer(b.Phase))
		case a.Phase == interceptor.PhaseAfter:
			return -plain
		}
		return plain
	})
}

func (s Step) amongUsers() bool { return firstOfUsers <= s.Precedence && s.Precedence <= lastOfUsers }

func layer(p interceptor.Phase) int {
	return slices.Index([]interceptor.Phase{
		interceptor.PhasePresend, interceptor.PhaseBefore, interceptor.PhaseAfter, interceptor.PhaseAround,
	}, p)
}
