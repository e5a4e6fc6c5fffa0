package riverqueue

import (
	"fmt"
	"strings"
	"time"

	"github.com/robfig/cron/v3"
)

// robfig/cron parses the expression, but its Next adds hours and days to a local time, which
// goes wrong where the clocks change. Here the fields are matched against wall times: what
// the zone's clock shows, held as a time in UTC, where every day has 24 hours.

const (
	fullDay = 24 * time.Hour

	// longestRepeat is more than any zone has put its clocks back by. Alaska repeated a day in 1867.
	longestRepeat = 2 * fullDay

	// searchYears ends the search for a tick. The rarest date, 29 February, can be eight
	// years away, and a change of the clocks could skip the tick on that day too.
	searchYears = 20

	// starBit is what robfig/cron sets in a field that has * or ? with no step above one.
	starBit = 1 << 63
)

// cronSchedule is a cron expression in a time zone.
type cronSchedule struct {
	fields   *cron.SpecSchedule
	location *time.Location

	// fixedTime is true if neither the minute nor the hour begins with a wildcard.
	fixedTime bool
}

func parseCron(text string, location *time.Location) (cronSchedule, error) {
	parsed, err := cron.ParseStandard(text)
	if err != nil {
		return cronSchedule{}, err
	}
	fields, ok := parsed.(*cron.SpecSchedule)
	if !ok {
		return cronSchedule{}, fmt.Errorf("unexpected kind of expression, %T", parsed)
	}
	// As in cron(8), the text decides: "*/2" is a wildcard, and "0-23" is not.
	fixedTime := text != "@hourly"
	if words := strings.Fields(text); len(words) > 1 {
		fixedTime = !strings.ContainsAny(words[0][:1]+words[1][:1], "*?")
	}
	return cronSchedule{fields: fields, location: location, fixedTime: fixedTime}, nil
}

// next returns the first tick after t, or the zero time if there is none.
//
// It goes through the periods in which the zone keeps one offset. It starts before t, to
// learn whether the clock is repeating itself at t.
func (c cronSchedule) next(t time.Time) time.Time {
	t = t.UTC()
	limit := t.AddDate(searchYears, 0, 0)
	var reached time.Time // the clock has passed every wall time before this one
	for start, first := t.Add(-longestRepeat), true; start.Before(limit); first = false {
		offset, end := c.period(start, limit)
		wallStart, wallEnd := start.Add(offset), end.Add(offset)
		if first {
			reached = wallStart
		}
		from := later(wallStart, t.Add(offset+time.Nanosecond))
		if c.fixedTime {
			if start.After(t) && c.skipped(reached, wallStart) {
				return start.In(c.location)
			}
			from = later(from, reached)
		}
		if wall, ok := c.firstMatch(from, wallEnd); ok {
			return wall.Add(-offset).In(c.location)
		}
		start, reached = end, later(reached, wallEnd)
	}
	return time.Time{}
}

// period returns the zone's offset at start, and a later time up to which the offset holds.
func (c cronSchedule) period(start, limit time.Time) (offset time.Duration, end time.Time) {
	local := start.In(c.location)
	_, seconds := local.Zone()
	switch _, end = local.ZoneBounds(); {
	case end.IsZero():
		end = limit
	case !end.After(start):
		// Past a zone's last listed change, ZoneBounds ends each year after 365 days, even a leap year.
		end = start.Truncate(fullDay).Add(fullDay)
	}
	return time.Duration(seconds) * time.Second, end.UTC()
}

// skipped reports whether a clock that jumps between two wall times passes over a match.
// A date that it passes over entirely does not exist in the zone, and does not count.
func (c cronSchedule) skipped(from, to time.Time) bool {
	for wall, ok := c.firstMatch(from, to); ok; {
		midnight := wall.Truncate(fullDay)
		if midnight.Before(from) || midnight.Add(fullDay).After(to) {
			return true
		}
		wall, ok = c.firstMatch(midnight.Add(fullDay), to)
	}
	return false
}

// firstMatch returns the first whole minute in the wall times [from, to) that the fields match.
func (c cronSchedule) firstMatch(from, to time.Time) (time.Time, bool) {
	for wall := from.Add(time.Minute - time.Nanosecond).Truncate(time.Minute); wall.Before(to); {
		switch {
		case !hasBit(c.fields.Month, int(wall.Month())):
			wall = time.Date(wall.Year(), wall.Month()+1, 1, 0, 0, 0, 0, time.UTC)
		case !c.matchesDay(wall):
			wall = wall.Truncate(fullDay).Add(fullDay)
		case !hasBit(c.fields.Hour, wall.Hour()):
			wall = wall.Truncate(time.Hour).Add(time.Hour)
		case !hasBit(c.fields.Minute, wall.Minute()):
			wall = wall.Add(time.Minute)
		default:
			return wall, true
		}
	}
	return time.Time{}, false
}

// matchesDay needs only one of the two day fields to match if both are restricted.
func (c cronSchedule) matchesDay(wall time.Time) bool {
	ofMonth, ofWeek := hasBit(c.fields.Dom, wall.Day()), hasBit(c.fields.Dow, int(wall.Weekday()))
	if (c.fields.Dom|c.fields.Dow)&starBit != 0 {
		return ofMonth && ofWeek
	}
	return ofMonth || ofWeek
}

func hasBit(field uint64, n int) bool { return field>>n&1 == 1 }

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
