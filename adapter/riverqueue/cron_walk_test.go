package riverqueue_test

import (
	"archive/zip"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/riverqueue"
)

var longWalk = flag.Bool("cron.long", false, "walk further around more changes of the clocks, with more expressions")

func TestCronMatchesAWalkAroundEveryClockChange(t *testing.T) {
	lastYear, margin, expressions := 2030, 90*time.Minute, 1
	if *longWalk {
		lastYear, margin, expressions = 2105, 26*time.Hour, 10
	}
	random := rand.New(rand.NewPCG(2, 2))
	zones := allZones(t)
	var clock clockWalk
	var changes, checks int
	for _, zone := range zones {
		all := clockChanges(zone, lastYear)
		for n, change := range all {
			// A walk that began among repeated times would take them for new ones.
			from := change.Add(-margin)
			for _, earlier := range slices.Backward(all[:n]) {
				if from.After(earlier.Add(26 * time.Hour)) {
					break
				}
				from = earlier.Add(-margin)
			}
			before, after := wallTime(change.Add(-time.Second), zone), wallTime(change, zone)
			clock.walk(zone, from, change.Add(margin+max(0, before.Sub(after))))
			for range expressions {
				near := []time.Time{before, after, before.Add(after.Sub(before) / 2)}[random.IntN(3)]
				checks += clock.check(t, random, generateCron(random, near), change.Add(-time.Nanosecond), change)
			}
		}
		changes += len(all)
	}
	require.Greater(t, changes, 10_000)
	t.Logf("%d zones, %d changes, %d expressions, %d calls of Next", len(zones), changes, changes*expressions, checks)
}

// In these, one call of Next crosses days or months, with changes on the way.
func TestCronMatchesAWalkOfAYear(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	var clock clockWalk
	for _, c := range []struct {
		zone string
		year int
	}{
		{"America/Santiago", 2027}, {"Africa/Cairo", 2027}, {"America/Havana", 2040}, {"Australia/Lord_Howe", 2027},
		{"Pacific/Apia", 2011}, {"Africa/Monrovia", 1971}, {"America/Ciudad_Juarez", 2022},
	} {
		zone, err := time.LoadLocation(c.zone)
		require.NoError(t, err)
		from := time.Date(c.year, 2, 1, 0, 0, 0, 0, time.UTC)
		clock.walk(zone, from, from.AddDate(1, 0, 0))
		changes := clockChanges(zone, c.year+1)
		for range 12 {
			near := wallTime(changes[len(changes)-1-random.IntN(min(4, len(changes)))], zone)
			clock.check(t, random, generateCron(random, near))
		}
	}
}

// allZones returns the zones that come with Go, without those that are another name for one.
func allZones(t *testing.T) (zones []*time.Location) {
	root, err := exec.CommandContext(t.Context(), "go", "env", "GOROOT").Output()
	require.NoError(t, err)
	archive, err := zip.OpenReader(filepath.Join(strings.TrimSpace(string(root)), "lib", "time", "zoneinfo.zip"))
	require.NoError(t, err)
	defer func() { require.NoError(t, archive.Close()) }()
	seen := map[string]bool{}
	for _, file := range archive.File {
		data, err := fs.ReadFile(archive, file.Name)
		require.NoError(t, err)
		if !seen[string(data)] {
			zone, err := time.LoadLocationFromTZData(file.Name, data)
			require.NoError(t, err)
			zones, seen[string(data)] = append(zones, zone), true
		}
	}
	return zones
}

func clockChanges(zone *time.Location, lastYear int) (changes []time.Time) {
	for at := time.Date(1800, 1, 1, 0, 0, 0, 0, zone); ; {
		_, end := at.ZoneBounds()
		switch {
		case end.IsZero() || end.Year() > lastYear:
			return changes
		case !end.After(at): // the last day of a leap year
			end = at.Add(time.Hour)
		case offsetAt(end, zone) != offsetAt(end.Add(-time.Second), zone):
			changes = append(changes, end)
		}
		at = end
	}
}

func offsetAt(at time.Time, zone *time.Location) time.Duration {
	_, seconds := at.In(zone).Zone()
	return time.Duration(seconds) * time.Second
}

func wallTime(at time.Time, zone *time.Location) time.Time { return at.UTC().Add(offsetAt(at, zone)) }

// clockWalk is what a cron daemon would see if it looked at a zone's clock each minute.
type clockWalk struct {
	zone  *time.Location
	from  time.Time
	shown []clockMinute // each time that the clock shows a whole minute
	due   []clockMinute // each minute of each date once, when the clock first shows it or jumps over it
}

type clockMinute struct {
	unix   int64
	fields [5]uint8
}

func minuteOf(at, wall time.Time) clockMinute {
	_, month, day := wall.Date()
	hour, minute, _ := wall.Clock()
	return clockMinute{at.Unix(), [5]uint8{uint8(minute), uint8(hour), uint8(day), uint8(month), uint8(wall.Weekday())}}
}

func (c *clockWalk) walk(zone *time.Location, from, to time.Time) {
	c.zone, c.from, c.shown, c.due = zone, from, c.shown[:0], c.due[:0]
	previous := wallTime(from, zone)
	pending := previous.Truncate(time.Minute).Add(time.Minute)
	for at := from; at.Before(to); {
		step := time.Duration(60-previous.Second()) * time.Second
		wall := wallTime(at.Add(step), zone)
		if wall.Sub(previous) != step { // the clocks change within this minute
			step, wall = time.Second, wallTime(at.Add(time.Second), zone)
		}
		at = at.Add(step)
		if wall.Second() == 0 {
			c.shown = append(c.shown, minuteOf(at, wall))
		}
		for ; !pending.After(wall); pending = pending.Add(time.Minute) {
			if pending.Equal(wall) || pending.Day() == previous.Day() || pending.Day() == wall.Day() {
				c.due = append(c.due, minuteOf(at, pending))
			}
		}
		previous = wall
	}
}

// check calls Next from starts, from each tick (a sample, if there are hundreds) and from random times.
// It returns the number of calls.
func (c *clockWalk) check(t *testing.T, random *rand.Rand, e cronExpression, starts ...time.Time) int {
	minutes := c.shown
	if e.fixedTime {
		minutes = c.due
	}
	var ticks []time.Time
	for _, minute := range minutes {
		if e.matches(minute) {
			ticks = append(ticks, time.Unix(minute.unix, 0))
		}
	}
	end := time.Unix(c.shown[len(c.shown)-1].unix, 0)
	starts = append(starts, c.from)
	for n, tick := range ticks {
		if len(ticks) < 400 || n%(len(ticks)/200) == 0 {
			starts = append(starts, tick, c.from.Add(time.Duration(random.Int64N(int64(tick.Sub(c.from))))))
		}
	}
	schedule := riverqueue.Schedule{Cron: e.text, Location: c.zone}
	for _, start := range starts {
		got, err := schedule.Next(start)
		require.NoError(t, err)
		n, _ := slices.BinarySearchFunc(ticks, start.Add(time.Nanosecond), time.Time.Compare)
		switch {
		case n < len(ticks) && !got.Equal(ticks[n]):
			t.Fatalf("%v, %q after %v: got %v, want %v", c.zone, e.text, start.In(c.zone), got, ticks[n].In(c.zone))
		case n == len(ticks) && !got.After(end):
			t.Fatalf("%v, %q after %v: got %v, want none up to %v", c.zone, e.text, start.In(c.zone), got, end.In(c.zone))
		}
	}
	return len(starts)
}

// cronExpression has its meaning beside its text, so the walk does not depend on the parser.
type cronExpression struct {
	text      string
	values    [5][60]bool
	fixedTime bool
	eitherDay bool
}

func (e *cronExpression) matches(m clockMinute) bool {
	has := func(n int) bool { return e.values[n][m.fields[n]] }
	return has(0) && has(1) && has(3) && (has(2) && has(4) || e.eitherDay && (has(2) || has(4)))
}

// generateCron returns an expression that is likely to match at or near a wall time.
func generateCron(random *rand.Rand, near time.Time) (e cronExpression) {
	var words [5]string
	for n, field := range []struct{ low, high, starsIn20 int }{{0, 59, 1}, {0, 23, 4}, {1, 31, 14}, {1, 12, 16}, {0, 6, 12}} {
		allow := func(from, to, step int) {
			for value := from; value <= to; value += step {
				e.values[n][value] = true
			}
		}
		other := field.low + random.IntN(field.high-field.low+1)
		value := int(minuteOf(near, near).fields[n])
		if n < 2 && random.IntN(3) == 0 {
			value = (value + field.high + random.IntN(3)) % (field.high + 1)
		}
		step := 2 + field.high/6 + random.IntN(field.high/2)
		switch kind := random.IntN(6); {
		case random.IntN(20) < field.starsIn20:
			words[n] = []string{"*", "?"}[kind/5]
			allow(field.low, field.high, 1)
		case kind == 0 && n != 3: // without the month of near, the day might be in no month
			words[n] = fmt.Sprintf("*/%d", step)
			allow(field.low, field.high, step)
		case kind == 1:
			words[n] = fmt.Sprintf("%d,%d", other, value)
			e.values[n][other], e.values[n][value] = true, true
		case kind == 2:
			from, to := max(field.low, value-1), min(field.high, value+1)
			words[n] = fmt.Sprintf("%d-%d", from, to)
			allow(from, to, 1)
		case kind == 3:
			words[n] = fmt.Sprintf("%d/%d", value, step)
			allow(value, field.high, step)
		default:
			words[n] = fmt.Sprint(value)
			e.values[n][value] = true
		}
	}
	e.text = strings.Join(words[:], " ")
	e.fixedTime = words[0][0] >= '0' && words[0][0] <= '9' && words[1][0] >= '0' && words[1][0] <= '9'
	e.eitherDay = words[2] != "*" && words[2] != "?" && words[4] != "*" && words[4] != "?"
	return e
}
