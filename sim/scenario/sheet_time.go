package scenario

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/internal/units"
)

const day = 24 * time.Hour

// timeline turns the cells of a time column into times since its first row.
type timeline struct {
	// unit is that of bare numbers. unitUsed is the same, once a cell has needed it.
	unit, unitUsed string
	// hoursFirst makes 14:30 hours and minutes, and not minutes and seconds.
	hoursFirst bool

	started     bool
	first, last time.Duration
	// firstDate is empty if the rows have no dates. midnights counts those that such rows have passed.
	firstDate string
	midnights time.Duration
}

var (
	clockTime = regexp.MustCompile(`^()(\d+):(\d+)(?::(\d+))?` + clockEnd)
	datedTime = regexp.MustCompile(`^(.{6,}?)[T_ ,]+(\d\d?)[:.-](\d\d)(?:[:.-](\d\d))?` + clockEnd)
	dateMarks = regexp.MustCompile(`[-./, ]+`)
	// dateOrders has each order in which a date may be written, once its marks are hyphens.
	dateOrders = []string{
		"2006-1-2", "2-1-2006", "1-2-2006", "2-1-06", "1-2-06",
		"2-Jan-2006", "2-Jan-06", "Jan-2-2006", "2-January-2006", "January-2-2006",
	}
)

// clockEnd matches the fraction of a second, AM or PM, and the zone.
const clockEnd = `(?:[.,](\d+))?\s*(?i:([ap])m)?\s*(?:Z|UTC|GMT)?(?:([+-]\d\d):?(\d\d)?)?$`

func isDate(cell string) bool {
	if len(cell) < len("1.1.24") || strings.Contains(cell, ":") {
		return false
	}
	date := dateMarks.ReplaceAllString(cell, "-")
	return strings.Count(date, "-") == 2 && slices.ContainsFunc(dateOrders, func(order string) bool {
		_, err := time.Parse(order, date)
		return err == nil
	})
}

func hasDate(cell string) bool {
	parts := datedTime.FindStringSubmatch(cell)
	return parts != nil && isDate(parts[1])
}

// isStamp reports whether a cell is a time of day, with or without a date, or a stopwatch's reading.
func isStamp(cell string) bool { return clockTime.MatchString(cell) || hasDate(cell) }

func isMinutes(unit string) bool {
	size, _ := units.ParseDuration("1" + unit)
	return size == time.Minute
}

func (t *timeline) since(at time.Duration) time.Duration {
	if !t.started {
		t.started, t.first = true, at
	}
	t.last = at
	return at - t.first
}

// readNumber reads a number with a decimal point, and perhaps a unit of its own.
func (t *timeline) readNumber(cell string) (time.Duration, error) {
	value, unit, err := units.Split(cell)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a time", cell)
	}
	if unit != "" && !isTimeUnit(unit) {
		compound, err := units.ParseDuration(cell)
		return t.since(compound), err
	}
	if unit == "" {
		if !t.started {
			t.unit = cmp.Or(t.unit, epochUnit(value))
		}
		unit, t.unitUsed = t.unit, t.unit
	}
	if unit == "" && value != 0 {
		return 0, needsUnit(cell)
	}
	size, _ := units.ParseDuration("1" + unit)
	if math.Abs(value*float64(size)) > math.MaxInt64/2 {
		return 0, fmt.Errorf("%.40q is too large for a time in %s", cell, unit)
	}
	// A float64 would round the fraction of a time since 1970, so the whole part is read apart.
	digits, fraction, _ := strings.Cut(cell, ".")
	whole, wholeErr := strconv.ParseUint(digits, 10, 63)
	part, partErr := strconv.ParseFloat("0."+fraction, 64)
	if wholeErr != nil || partErr != nil || strings.ContainsAny(fraction, "eE") {
		whole, part = 0, value
	}
	return t.since(time.Duration(whole)*size + time.Duration(math.Round(part*float64(size)))), nil
}

// epochUnit returns the unit in which a number is a Unix time from 2001 to 2096, if there is one.
func epochUnit(value float64) string {
	for _, unit := range []string{"s", "ms", "us", "ns"} {
		if value >= 1e9 && value < 4e9 {
			return unit
		}
		value /= 1000
	}
	return ""
}

// readStamp reads a cell of which isStamp is true.
func (t *timeline) readStamp(cell string) (time.Duration, error) {
	parts := clockTime.FindStringSubmatch(cell)
	if parts == nil {
		parts = datedTime.FindStringSubmatch(cell)
	}
	date, hours, minutes, seconds, fraction, half, zone := parts[1], parts[2], parts[3], parts[4], parts[5], parts[6], parts[7]
	if seconds == "" && date == "" && half == "" && (fraction != "" || !t.hoursFirst) {
		if !t.started && fraction == "" && strings.Trim(hours, "0") != "" && t.unit == "" {
			return 0, fmt.Errorf("%.40q may be hours and minutes, or minutes and seconds: set link.time_unit to min or s", cell)
		}
		hours, minutes, seconds = "0", hours, minutes
	}
	if half != "" && hours == "12" {
		hours = "0"
	}
	at, err := time.ParseDuration(hours + "h" + minutes + "m0" + seconds + "." + fraction + "s")
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a time", cell)
	}
	if strings.EqualFold(half, "p") {
		at += day / 2
	}
	offset, _ := time.ParseDuration(cmp.Or(zone, "0") + "h0" + parts[8] + "m")
	at -= offset
	if !t.started {
		t.firstDate = date
	}
	if (date == "") != (t.firstDate == "") {
		return 0, fmt.Errorf("%.40q and the first row must both have a date, or neither", cell)
	}
	if date == "" && t.last-(at+t.midnights) > day/2 {
		t.midnights += day
	}
	return t.since(at + t.midnights + daysBetween(t.firstDate, date)), nil
}

// daysBetween is negative if no order of day and month puts the second date after the first.
// Where two orders do, as from 01/05/24 to 02/05/24, it takes the shorter time: a log goes on to the next day.
func daysBetween(first, second string) time.Duration {
	if first == second {
		return 0
	}
	first, second = dateMarks.ReplaceAllString(first, "-"), dateMarks.ReplaceAllString(second, "-")
	shortest := -2 * day
	for _, order := range dateOrders {
		from, fromErr := time.Parse(order, first)
		to, toErr := time.Parse(order, second)
		if fromErr == nil && toErr == nil && !to.Before(from) && (shortest < 0 || to.Sub(from) < shortest) {
			shortest = to.Sub(from)
		}
	}
	return shortest
}
