package riverqueue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fxweave/fxweave/message"
)

// Schedule queues a message at each tick, once however many processes have the schedule.
// The message is retried like any other, so a slow run can overlap the next.
type Schedule struct {
	// Name is what the last tick is stored under.
	Name string

	// Cron is five fields, from the minute to the day of the week, or one of @hourly,
	// @daily, @weekly, @monthly and @yearly. It is read in Location, or in UTC if that is
	// nil.
	//
	// When the clocks change, a fixed time of day has one tick, as in cron(8): at the change
	// if the time is skipped, and the first time if it is repeated. @hourly, and an expression
	// whose minute or hour begins with * or ?, tick whenever the clock shows a match.
	Cron     string
	Location *time.Location

	// Every stands in for Cron. Its ticks are the multiples of it since the Unix epoch,
	// so all processes agree on them, and a restart does not move them.
	Every time.Duration

	// Message is a command or an event. [Tick] tells its handler the time.
	Message message.Named

	// CatchUp makes one run, for the latest of them, of the ticks that passed while no
	// process was up. Otherwise they are skipped.
	CatchUp bool
}

// Schedules returns those of this process. [Schedule.Next] gives their ticks.
func (q *Queue) Schedules() []Schedule { return slices.Clone(q.config.Schedules) }

type tickKey struct{}

// Tick returns the time for which a schedule has sent the message that is being handled.
func Tick(ctx context.Context) (time.Time, bool) {
	tick, ok := ctx.Value(tickKey{}).(time.Time)
	return tick, ok
}

// Next returns the first tick after t, or what is wrong with the timing of s.
// The ticks are the same whatever t is, and whatever zone t is in.
func (s Schedule) Next(t time.Time) (time.Time, error) {
	next, err := s.ticks()
	if err != nil {
		return time.Time{}, fmt.Errorf("the schedule %q: %w", s.Name, err)
	}
	return next(t), nil
}

func (s Schedule) ticks() (next func(time.Time) time.Time, _ error) {
	text := strings.TrimSpace(s.Cron)
	switch {
	case (text == "") == (s.Every == 0):
		return nil, errors.New("it needs either Cron or Every: set one")
	case text == "" && (s.Every < 100*time.Millisecond || s.Every%time.Millisecond != 0):
		return nil, fmt.Errorf("its Every is %v: make it whole milliseconds, and at least 100", s.Every)
	case text == "" && s.Location != nil:
		return nil, errors.New("an interval has no time zone: use Cron, or remove Location")
	case text == "":
		return s.nextMultiple, nil
	case strings.HasPrefix(text, "@every") || strings.Contains(text, "TZ="): // @every counts from each process's own start
		return nil, fmt.Errorf("its Cron is %q: use the fields Every and Location for that", s.Cron)
	}
	parsed, err := parseCron(text, cmp.Or(s.Location, time.UTC))
	if err != nil {
		return nil, fmt.Errorf("its Cron is %q: %w: write minute, hour, day, month and day of the week, as in \"30 6 * * MON\"", s.Cron, err)
	}
	if parsed.next(time.Now()).IsZero() {
		return nil, fmt.Errorf("its Cron is %q, which never has a tick: correct the day or the month", s.Cron)
	}
	return parsed.next, nil
}

func (s Schedule) nextMultiple(t time.Time) time.Time {
	step := s.Every.Milliseconds()
	past := (t.UnixMilli()%step + step) % step // % alone is negative before 1970
	return time.UnixMilli(t.UnixMilli() - past + step).UTC()
}

func checkSchedules(all []Schedule) error {
	var errs []error
	seen := map[string]bool{}
	for n, s := range all {
		_, err := s.Next(time.Now())
		switch {
		case s.Name == "":
			err = fmt.Errorf("Config.Schedules[%d] has no Name: give it one", n)
		case seen[s.Name]:
			err = fmt.Errorf("two schedules are named %q: rename one", s.Name)
		case checkNotNil(s.Message) != nil:
			err = fmt.Errorf("the schedule %q has no Message: give it a command or an event", s.Name)
		}
		errs, seen[s.Name] = append(errs, err), true
	}
	return errors.Join(errs...)
}
