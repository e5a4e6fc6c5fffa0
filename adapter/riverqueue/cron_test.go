package riverqueue_test

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/robfig/cron/v3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/riverqueue"
)

func TestCronTicks(t *testing.T) {
	const layout = "2006-01-02 15:04 -0700"
	for name, c := range map[string]struct {
		zone, cron string
		ticks      []string // the first is where to start
	}{
		"a skipped time runs at the change": {"Europe/Berlin", "30 2 * * *",
			[]string{"2026-03-28 02:30 +0100", "2026-03-29 03:00 +0200", "2026-03-30 02:30 +0200"}},
		"several skipped times are one tick": {"Europe/Berlin", "0,30 2,3 * * *",
			[]string{"2026-03-29 00:00 +0100", "2026-03-29 03:00 +0200", "2026-03-29 03:30 +0200"}},
		"a repeated time runs the first time": {"Europe/Berlin", "30 2 * * *",
			[]string{"2026-10-24 02:30 +0200", "2026-10-25 02:30 +0200", "2026-10-26 02:30 +0100"}},
		"from inside the repeated hour": {"Europe/Berlin", "30 2 * * *",
			[]string{"2026-10-25 02:10 +0100", "2026-10-26 02:30 +0100"}},
		"a wildcard minute is skipped": {"Europe/Berlin", "*/30 2 * * *",
			[]string{"2026-03-28 02:30 +0100", "2026-03-30 02:00 +0200"}},
		"@hourly is repeated": {"Europe/Berlin", "@hourly",
			[]string{"2026-10-25 01:00 +0200", "2026-10-25 02:00 +0200", "2026-10-25 02:00 +0100", "2026-10-25 03:00 +0100"}},
		"a range of all hours is no wildcard": {"Europe/Berlin", "0 0-23 * * *",
			[]string{"2026-10-25 01:00 +0200", "2026-10-25 02:00 +0200", "2026-10-25 03:00 +0100"}},
		"a skipped midnight": {"America/Santiago", "@weekly",
			[]string{"2024-09-01 00:00 -0400", "2024-09-08 01:00 -0300", "2024-09-15 00:00 -0300"}},
		"a repeated midnight": {"America/Havana", " @daily ",
			[]string{"2024-11-02 00:00 -0400", "2024-11-03 00:00 -0400", "2024-11-04 00:00 -0500"}},
		"the day after a skipped midnight": {"Africa/Cairo", "0 12 * * SAT",
			[]string{"2024-04-20 12:00 +0200", "2024-04-27 12:00 +0300"}},
		"the skipped end of a day": {"America/Nuuk", "30 23 * * SAT",
			[]string{"2025-03-22 23:30 -0200", "2025-03-30 00:00 -0100", "2025-04-05 23:30 -0100"}},
		"half an hour skipped": {"Australia/Lord_Howe", "15 2 * * *",
			[]string{"2024-10-05 02:15 +1030", "2024-10-06 02:30 +1100", "2024-10-07 02:15 +1100"}},
		"seven hours skipped": {"Antarctica/Vostok", "0 3 * * *",
			[]string{"1994-10-31 03:00 +0000", "1994-11-01 07:00 +0700", "1994-11-02 03:00 +0700"}},
		"a skipped date has no tick": {"Pacific/Apia", "0 12 * * *",
			[]string{"2011-12-29 12:00 -1000", "2011-12-31 12:00 +1400"}},
		"23 hours repeated": {"Pacific/Kwajalein", "0 12 * * *",
			[]string{"1969-09-29 12:00 +1100", "1969-09-30 12:00 +1100", "1969-10-01 12:00 -1200"}},
		"from late in 23 repeated hours": {"Pacific/Kwajalein", "0 22 * * *",
			[]string{"1969-09-30 21:00 -1200", "1969-10-01 22:00 -1200"}},
		"the last day of a leap year": {"Europe/Berlin", "0 12 * * *",
			[]string{"2040-12-30 12:00 +0100", "2040-12-31 12:00 +0100", "2041-01-01 12:00 +0100"}},
		"29 February around 2100": {"America/New_York", "0 0 29 2 *",
			[]string{"2096-02-29 00:00 -0500", "2104-02-29 00:00 -0500"}},
		"either day field": {"UTC", "0 0 13 * FRI",
			[]string{"2026-01-08 00:00 +0000", "2026-01-09 00:00 +0000", "2026-01-13 00:00 +0000", "2026-01-16 00:00 +0000"}},
	} {
		t.Run(name, func(t *testing.T) {
			location, err := time.LoadLocation(c.zone)
			require.NoError(t, err)
			at, err := time.Parse(layout, c.ticks[0])
			require.NoError(t, err)
			for _, want := range c.ticks[1:] {
				at, err = riverqueue.Schedule{Cron: c.cron, Location: location}.Next(at.UTC())
				require.NoError(t, err)
				assert.Equal(t, want, at.Format(layout))
			}
		})
	}
}

func TestCronWithTwoChangesCloseTogether(t *testing.T) {
	// In TZif form, a zone that goes back three hours at noon, and forward one an hour later.
	const noon, hour = 12 * 3600, 3600
	data := append([]byte("TZif"), make([]byte, 16)...)
	for _, part := range []any{
		[]int32{0, 0, 0, 2, 3, 2}, []int32{noon, noon + hour}, []byte{1, 2},
		int32(0), int16(0), int32(-3 * hour), int16(0), int32(-2 * hour), int16(0), []byte("Z\x00"),
	} {
		var err error
		data, err = binary.Append(data, binary.BigEndian, part)
		require.NoError(t, err)
	}
	location, err := time.LoadLocationFromTZData("Restless", data)
	require.NoError(t, err)

	got, err := riverqueue.Schedule{Cron: "30 10,11 * * *", Location: location}.Next(time.Unix(noon, 0))
	require.NoError(t, err)
	assert.Equal(t, "1970-01-02 10:30:00", got.Format(time.DateTime), "both times had passed before the first change")
}

func TestCronIsReadInUTCByDefault(t *testing.T) {
	got, err := riverqueue.Schedule{Cron: "30 2 * * *"}.Next(time.Date(2026, 3, 28, 0, 0, 0, 0, time.FixedZone("the machine's", -7*3600)))
	require.NoError(t, err)
	assert.Equal(t, time.Date(2026, 3, 29, 2, 30, 0, 0, time.UTC), got)
}

func TestCronAgreesWithRobfigWhereClocksDoNotChange(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	texts := []string{
		"@yearly", "@annually", "@monthly", "@weekly", "@daily", "@midnight", "@hourly", "0\t6  * jan-Mar mon-FRI",
		"0 0 */2 * MON", "0 0 */1 * MON", "0 0 1,* * MON", "0 0 1-31 * MON", "0 0 30 2 SUN", ",5, *-3 ? * ?", "0 0 , * 1",
	}
	for range 2000 {
		texts = append(texts, generateCron(random, time.Unix(random.Int64N(1<<31), 0).UTC()).text)
	}
	location := time.FixedZone("Kathmandu", 5*3600+45*60)
	for _, text := range texts {
		theirs, err := cron.ParseStandard(text)
		require.NoError(t, err, text)
		for range 5 {
			at := time.Unix(random.Int64N(1<<32)-1<<31, random.Int64N(1e9)).In(location)
			got, err := riverqueue.Schedule{Cron: text, Location: location}.Next(at)
			require.NoError(t, err)
			require.Equal(t, theirs.Next(at), got, "%q after %v", text, at)
		}
	}
}
