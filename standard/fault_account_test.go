package standard_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/stretchr/testify/assert"
)

// attempt is the test's account of one transaction.
type attempt struct {
	*trial
	ctx  context.Context // of the outermost handler
	root *level

	entries    []*entry
	stragglers []*straggler

	begun, done int // counts of changes, which tell whether a savepoint has overlapped another's

	exposed    bool // the driver's own transaction was asked for
	forked     bool // it has had goroutines
	rewound    bool // a savepoint was rolled back
	stopped    bool // the test has cancelled it, or let it time out
	mustFail   bool
	excused    bool     // something has happened after which it may fail at any point
	unexpected []string // judged at the end, since another goroutine may be about to record an excuse
}

// level is work that can fail as one: the transaction, a savepoint, or a command with tags.NoTransaction.
type level struct {
	parent *level
	failed bool
	doomed bool // a command under it has failed

	doneBefore, own int // counts of changes
}

// any reports whether holds is true of l or of a level round it.
func (l *level) any(holds func(*level) bool) bool {
	return l != nil && (holds(l) || l.parent.any(holds))
}

func (l *level) lost() bool { return l.any(func(l *level) bool { return l.failed }) }

func (l *level) within(outer *level) bool { return l.any(func(l *level) bool { return l == outer }) }

// entry is a write, or an effect outside the database.
type entry struct {
	id             int
	under, outside *level
	written        bool // its INSERT reported success
	registered     bool // it has a compensation
	undone, hooked int
}

func (a *attempt) locked(fn func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	fn()
}

func (a *attempt) run(random *rand.Rand) (err error) {
	failed := true // if it panics
	defer a.locked(func() {
		assert.True(a.t, a.ctx.Err() == nil || a.stopped, "it hung until its timeout")
		a.mustFail = a.mustFail || failed || a.root.doomed || a.ctx.Err() != nil
	})
	p := place{attempt: a, rand: random, under: a.root}
	err = p.node(a.ctx)
	if failed = err != nil; failed && p.oneIn(4) {
		p.race(a.ctx)
	}
	return err
}

func (a *attempt) excuse() { a.locked(func() { a.excused = true }) }

// expect records err, which is that of something that had no reason of its own to fail.
func (a *attempt) expect(ctx context.Context, what string, err error) error {
	if err != nil {
		a.locked(func() {
			report := fmt.Sprintf("%s: %v", what, err)
			if a.story = append(a.story, report); ctx.Err() == nil && a.ctx.Err() == nil {
				a.unexpected = append(a.unexpected, report)
			}
		})
	}
	return err
}

// change brackets a statement that writes, or the registration of a hook.
func (a *attempt) change(under *level) (done func()) {
	a.locked(func() {
		a.begun++
		for l := under; l != nil; l = l.parent {
			l.own++
		}
	})
	return func() { a.locked(func() { a.done++ }) }
}

// open is called before a savepoint is set.
func (a *attempt) open(parent *level) (l *level) {
	a.locked(func() { l = &level{parent: parent, doneBefore: a.done} })
	return l
}

// rolledBack is called after a savepoint has been rolled back.
func (p place) rolledBack(l *level, event string) {
	var overlap bool
	p.locked(func() {
		// Once it cannot see every statement, the transaction takes another goroutine's command for a write.
		overlap = p.begun-l.doneBefore > l.own || p.exposed && p.concurrent
		l.failed, p.rewound, p.excused = true, true, p.excused || overlap
	})
	if p.note(event); overlap {
		p.note("overlap")
	}
}

// standing returns the writes that reported success and that no savepoint has rolled back.
func (a *attempt) standing() []int { return a.written(func(e *entry) bool { return !e.under.lost() }) }

func (a *attempt) written(keep func(*entry) bool) (ids []int) {
	a.locked(func() {
		for _, e := range a.entries {
			if e.written && keep(e) {
				ids = append(ids, e.id)
			}
		}
	})
	return ids
}

// settle checks all but the rows, once the transaction has ended.
func (a *attempt) settle(committed bool) {
	t, standing := a.t, a.standing()
	if !a.excused {
		assert.Empty(t, a.unexpected, "failures with no fault behind them")
	}
	switch {
	case a.mustFail:
		assert.False(t, committed, "committed despite a failure")
	case !a.excused && a.wire.cut == "":
		assert.True(t, committed, "did not commit, with no fault and no overlap")
		if a.note("had to commit"); a.forked {
			a.note("had to commit with goroutines")
		}
		if a.rewound {
			a.note("had to commit after a savepoint's rollback")
		}
	}
	a.note(map[bool]string{true: "commit", false: "rollback"}[committed])

	once := map[bool]int{true: 1}
	for _, e := range a.entries {
		undone := e.registered && (!committed || e.under.lost() || e.outside.lost())
		assert.Equal(t, once[undone], e.undone, "compensations of %d", e.id)
		assert.Equal(t, once[committed && slices.Contains(standing, e.id)], e.hooked, "after-commit hooks of %d", e.id)
		if undone && committed && !e.under.lost() {
			a.note("compensated although the caller committed")
		}
	}
}
