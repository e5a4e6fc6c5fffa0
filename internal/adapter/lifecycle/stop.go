package lifecycle

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// The time until a stop's deadline is shared out in slots. A phase may use all but one slot for
// each phase after it, and but hookSlots for the hooks that follow ours, which Fx skips once the
// deadline has passed.
const (
	slots     = 20
	hookSlots = 3
	maxSlot   = 750 * time.Millisecond // so a timeout is raised beyond Fx's default for the sake of slow work alone
)

// Stop stops the parts that are running, for an owner that has no hooks. The context of each
// phase ends early enough to leave time for the next. Stop returns when every part has.
func (o *Order) Stop(ctx context.Context) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.stop(ctx, false)
}

// onStop is like Stop, but it returns before the deadline even if a part ignores its context.
func (o *Order) onStop(ctx context.Context) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.stop(ctx, true)
}

// stop stops the parts of one phase side by side, so that a slow one does not leave
// another taking work.
func (o *Order) stop(ctx context.Context, inHook bool) error {
	o.ready = 0
	phases := o.runningByPhase()
	var all []*stopping
	var patience context.Context // of the latest phase
	b := newBudget(ctx, inHook)
	for n, parts := range phases {
		work, wait, release := b.forPhase(ctx, len(phases)-1-n)
		defer release()
		first := len(all)
		for _, p := range parts {
			all = append(all, p.beginStop(work))
		}
		for _, s := range all[first:] {
			await(wait, s.done)
		}
		patience = wait
	}
	errs := make([]error, len(all))
	for n, s := range all {
		if await(patience, s.done) { // a part that is late may use what the later phases have not
			errs[n] = s.err
		} else {
			errs[n] = fmt.Errorf("fxweave: the %v did not stop in time, and the rest was stopped without them: "+
				"have handlers heed their context, or raise fx.StopTimeout: %w", s.phase, context.DeadlineExceeded)
		}
	}
	return errors.Join(errs...)
}

// runningByPhase is in the order of stopping.
func (o *Order) runningByPhase() (phases [][]*part) {
	for _, p := range slices.Backward(o.parts) {
		switch last := len(phases) - 1; {
		case !p.running:
		case last >= 0 && phases[last][0].phase == p.phase:
			phases[last] = append(phases[last], p)
		default:
			phases = append(phases, []*part{p})
		}
	}
	return phases
}

// stopping is one call of a part's stop.
type stopping struct {
	phase Phase
	done  chan struct{}
	err   error // set before done is closed
}

func (p *part) beginStop(ctx context.Context) *stopping {
	s := &stopping{phase: p.phase, done: make(chan struct{})}
	p.running, p.stopped = false, s.done
	go func() {
		defer close(s.done)
		s.err = p.stop(ctx)
	}()
	return s
}

// budget is the time that one stop has.
type budget struct {
	deadline time.Time
	slot     time.Duration // zero if there is no deadline, or no time to share out
	inHook   bool
}

func newBudget(ctx context.Context, inHook bool) budget {
	deadline, ok := ctx.Deadline()
	if !ok {
		return budget{}
	}
	return budget{deadline, max(0, min(time.Until(deadline)/slots, maxSlot)), inHook}
}

// forPhase returns the context for the parts of a phase, and one that ends when they are no
// longer waited for. The half slot between the two is for cancelled work to roll back.
func (b budget) forPhase(ctx context.Context, laterPhases int) (work, wait context.Context, release func()) {
	forever := context.WithoutCancel(ctx)
	if b.slot == 0 {
		return ctx, forever, func() {}
	}
	end := b.deadline.Add(-time.Duration(laterPhases) * b.slot)
	if !b.inHook {
		work, cancel := context.WithDeadline(ctx, end)
		return work, forever, cancel
	}
	end = end.Add(-hookSlots * b.slot)
	work, cancelWork := context.WithDeadline(ctx, end.Add(-b.slot/2))
	wait, cancelWait := context.WithDeadline(forever, end)
	return work, wait, func() { cancelWork(); cancelWait() }
}

// await reports whether done is closed by the time that ctx ends.
func await(ctx context.Context, done <-chan struct{}) bool {
	select {
	case <-done:
	case <-ctx.Done():
	}
	select {
	case <-done:
		return true
	default:
		return false
	}
}
