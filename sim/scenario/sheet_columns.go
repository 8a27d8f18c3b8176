package scenario

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pi2-aqm/pi2/internal/units"
)

// column is one column of a sheet.
type column struct {
	index int
	// heading and sample, the cell in the first row of data, may be empty.
	heading, sample string
	// unit is for the cells that have none of their own. It is set once the column is chosen.
	unit string
}

var (
	timeHeading = regexp.MustCompile(`(?i)time|elapsed|epoch|^(t|ts|at)([^a-z]|$)`)
	// spanHeading matches quantities that have a unit of time and are not the time of the row.
	spanHeading  = regexp.MustCompile(`(?i)rtt|round.?trip|delay|latency|jitter|(^|[^a-z])ping|duration|timeout|sojourn|response|zone`)
	rateHeading  = regexp.MustCompile(`(?i)rates?([^a-z]|$)|bandwidth|capacity|throughput|goodput|(down|up)(link|load)|(^|[^a-z])bw([^a-z]|$)`)
	speedHeading = regexp.MustCompile(`(?i)speed`)
	// shareHeading matches rates and amounts that are not a link's rate.
	shareHeading = regexp.MustCompile(`(?i)loss|drop|error|mark|frame|packet|sampl|retrans|%`)
	headingWords = regexp.MustCompile(`[\pL/]+`)
	perSecond    = strings.NewReplacer("_per_second", "/s", " per second", "/s", "_per_", "/", " per ", "/", "it_s", "it/s")
)

func isTimeUnit(word string) bool {
	_, err := units.ParseDuration("1" + word)
	return err == nil && !strings.ContainsAny(word[:1], "0123456789.")
}

func isRateUnit(word string) bool {
	_, err := units.ParseRate("1" + word)
	return err == nil && !strings.ContainsAny(word[:1], "0123456789.") || isBitsOrBytes(word)
}

// isBitsOrBytes reports whether a rate's unit is all in capitals, as MB/S is.
func isBitsOrBytes(unit string) bool { return strings.HasSuffix(unit, "B/S") }

func columnsOf(headings, row []string) []*column {
	var columns []*column
	for i := range max(len(headings), len(row)) {
		c := &column{index: i}
		if i < len(headings) {
			c.heading = headings[i]
		}
		if i < len(row) {
			c.sample = row[i]
		}
		if c.heading != "" || c.sample != "" && (len(headings) == 0 || i < len(headings)) {
			columns = append(columns, c)
		}
	}
	return columns
}

// headingUnit returns the last word of the heading that is a unit. The "bit" of "bit rate" is not one.
func (c *column) headingUnit(isUnit func(string) bool) string {
	for _, word := range slices.Backward(headingWords.FindAllString(perSecond.Replace(c.heading), -1)) {
		if isUnit(word) && !strings.EqualFold(word, "bit") {
			return word
		}
	}
	return ""
}

func (c *column) hasRateUnit() bool {
	own, _ := unitOfCell(c.sample)
	return c.headingUnit(isRateUnit) != "" || isValue(c.sample) && isRateUnit(own)
}

// A fit says how well a column would do as the time, or as the rate. Two columns with the same best fit are a doubt.
type fit int

const (
	unfit fit = iota
	unknown
	possible
	likely
	certain
)

func (c *column) timeFit() fit {
	own, _ := unitOfCell(c.sample)
	unit := c.headingUnit(isTimeUnit)
	named, hasUnit := timeHeading.MatchString(c.heading), unit != "" || isValue(c.sample) && isTimeUnit(own)
	switch {
	case spanHeading.MatchString(c.heading) || c.hasRateUnit() || isDate(c.sample):
		return unfit
	case isStamp(c.sample) || named && hasUnit:
		return certain
	case named:
		return likely
	case unit == "m": // Metres, in a heading that does not speak of time.
		return unfit
	case hasUnit:
		return possible
	}
	return unknown
}

func (c *column) rateFit() fit {
	named := rateHeading.MatchString(c.heading)
	switch {
	case c.hasRateUnit():
		return certain
	case shareHeading.MatchString(c.heading) || spanHeading.MatchString(c.heading) || c.timeFit() > unknown || isDate(c.sample):
		return unfit
	case named && !strings.ContainsAny(c.heading, "(["): // Brackets would hold some other unit.
		return certain
	case named || speedHeading.MatchString(c.heading):
		return possible
	}
	return unknown
}

// String names the column in a message.
func (c *column) String() string {
	if c.heading == "" {
		return "column " + strconv.Itoa(c.index+1)
	}
	return fmt.Sprintf("%.60q", c.heading)
}

// key returns the value of time_column or rate_column that chooses this column.
func (c *column) key(headings []string) string {
	found, _ := findColumn(columnsOf(headings, nil), c.heading)
	if found == nil {
		return strconv.Itoa(c.index + 1)
	}
	return c.heading
}

func listColumns(columns []*column) string {
	const most = 30
	var names []string
	for _, c := range columns[:min(len(columns), most)] {
		names = append(names, c.String())
	}
	return strings.Join(names, ", ")
}

// findColumn returns the column that a key names: by its heading, its number from 1, or a
// part of its heading. It returns nil for an empty key.
func findColumn(columns []*column, key string) (*column, error) {
	if key == "" {
		return nil, nil
	}
	for _, matches := range []func(*column) bool{
		func(c *column) bool { return strings.EqualFold(c.heading, key) },
		func(c *column) bool { return strconv.Itoa(c.index+1) == key },
		func(c *column) bool {
			return !wholeNumber.MatchString(key) && strings.Contains(strings.ToLower(c.heading), strings.ToLower(key))
		},
	} {
		found := slices.DeleteFunc(slices.Clone(columns), func(c *column) bool { return !matches(c) })
		if len(found) == 1 {
			return found[0], nil
		} else if len(found) > 1 {
			return nil, fmt.Errorf("%.60q may be any of %s", key, listColumns(found))
		}
	}
	return nil, fmt.Errorf("%.60q is none of %s", key, listColumns(columns))
}

// recognise reports whether a row has a heading for the time and one for the rate.
func (k sheetKeys) recognise(headings []string) bool {
	columns := columnsOf(headings, nil)
	has := func(key string, fitOf func(*column) fit) bool {
		found, _ := findColumn(columns, key)
		return found != nil && !wholeNumber.MatchString(key) || slices.ContainsFunc(columns, func(c *column) bool { return fitOf(c) > unknown })
	}
	return has(k.timeColumn, (*column).timeFit) && has(k.rateColumn, (*column).rateFit)
}

// choose returns the columns that the keys name, or else those that fit best, with their units.
func (k sheetKeys) choose(columns []*column) (at, rate *column, err error) {
	if len(columns) < 2 {
		return nil, nil, errNoTimeAndRate
	}
	if at, err = findColumn(columns, k.timeColumn); err != nil {
		return nil, nil, fmt.Errorf("link.time_column: %w", err)
	}
	if rate, err = findColumn(columns, k.rateColumn); err != nil {
		return nil, nil, fmt.Errorf("link.rate_column: %w", err)
	}
	if at == nil {
		times := bestColumns(columns, rate, (*column).timeFit)
		// Of two columns, the time is the first, unless that looks more like the rate.
		if len(columns) == 2 && len(times) == 2 && times[0].timeFit() == unknown {
			if times[0].rateFit() > times[1].rateFit() {
				slices.Reverse(times)
			}
			times = times[:1]
		}
		if at, err = onlyColumn(times, "time", columns); err != nil {
			return nil, nil, err
		}
	}
	if rate == nil {
		if rate, err = onlyColumn(bestColumns(columns, at, (*column).rateFit), "rate", columns); err != nil {
			return nil, nil, err
		}
	}
	if at == rate {
		return nil, nil, fmt.Errorf("%s cannot be both the time and the rate", at)
	}
	at.unit, rate.unit = cmp.Or(k.timeUnit, at.headingUnit(isTimeUnit)), cmp.Or(k.rateUnit, rate.headingUnit(isRateUnit))
	return at, rate, nil
}

// bestColumns returns the columns, other than the one taken, that share the best fit.
func bestColumns(columns []*column, taken *column, fitOf func(*column) fit) []*column {
	var best []*column
	top := unknown
	for _, c := range columns {
		if c == taken || fitOf(c) < top {
			continue
		}
		if fitOf(c) > top {
			best, top = nil, fitOf(c)
		}
		best = append(best, c)
	}
	return best
}

func onlyColumn(found []*column, quantity string, all []*column) (*column, error) {
	switch len(found) {
	case 0:
		return nil, fmt.Errorf("the %s seems to be none of %s: choose one with link.%[1]s_column", quantity, listColumns(all))
	case 1:
		return found[0], nil
	}
	return nil, fmt.Errorf("the %s may be any of %s: choose one with link.%[1]s_column", quantity, listColumns(found))
}
