package scenario

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// sheet reads a table of time and rate as spreadsheets save it. A number takes its
// unit from its own cell or from its column's heading, and is never given one by guess.
type sheet struct {
	separator rune
	// decimalComma is set if some number can only be read with one.
	decimalComma bool
	time, rate   column
	// width is the number of cells in the headings, or in the first row.
	width int
}

type column struct {
	index int
	unit  string
}

var (
	numberFirst  = regexp.MustCompile(`^[-+]?[.,]?\d`)
	numberPart   = regexp.MustCompile(`^[-+]?[\d.,' \x{a0}\x{202f}’]*\d`)
	timeHeading  = regexp.MustCompile(`(?i)time|elapsed|^(t|at)([^a-z]|$)`)
	rateHeading  = regexp.MustCompile(`(?i)rate|bandwidth|capacity|throughput|speed`)
	headingWords = regexp.MustCompile(`[\pL/]+`)
	// comment does not match a spreadsheet's errors, such as #N/A.
	comment   = regexp.MustCompile(`^#([^A-Z]|$)`)
	stopwatch = regexp.MustCompile(`^(?:(\d+):)?(\d+):(\d+(?:\.\d+)?)$`)
	// grouped matches what may be thousands, such as 1,500 and 1.500.000.
	grouped   = regexp.MustCompile(`^[1-9]\d{0,2}([.,]\d{3})+$`)
	hasCommas = regexp.MustCompile(`(^|[^\d,.])(0,\d|\d{4,},\d|\d+,(\d{1,2}|\d{4,})([^\d,.]|$))`)
	spacers   = strings.NewReplacer(" ", "", "'", "", "’", "", "\u00a0", "", "\u202f", "")
)

func parseSheet(text string) (*trace, error) {
	s := sheet{separator: separatorOf(text), time: column{index: -1}}
	s.decimalComma = s.separator != ',' && hasCommas.MatchString(text)
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes = s.separator, -1, true
	reader.TrimLeadingSpace = s.separator != '\t'
	t, last := &trace{}, time.Duration(-1)
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		if strings.Join(cells, "") == "" || last >= 0 && comment.MatchString(cells[0]) || last < 0 && s.readHeadings(cells) {
			continue
		}
		step, err := s.readRow(cells)
		if err == nil && step.At <= last {
			err = fmt.Errorf("%s is not later than the time before", units.FormatDuration(step.At))
		}
		if err != nil {
			line, _ := reader.FieldPos(0)
			return nil, &yamlfile.Error{Line: line, Err: err}
		}
		if last = step.At; len(t.steps) == 0 {
			step.At = 0
		}
		t.add(step.At, step.Rate)
	}
	if last < 0 {
		return nil, errors.New("found neither a Mahimahi trace nor rows of time and rate")
	}
	return t, nil
}

// separatorOf goes by the last row with a number, since a title may hold anything.
func separatorOf(text string) rune {
	last := ""
	for line := range strings.Lines(text) {
		if line = contentOf(line); strings.ContainsAny(line, "0123456789") {
			last = line
		}
	}
	for _, separator := range ";\t|, " {
		if strings.ContainsRune(last, separator) {
			return separator
		}
	}
	return ','
}

// readHeadings reports whether a row before the data is a title or headings.
func (s *sheet) readHeadings(cells []string) bool {
	var filled []int
	for i, cell := range cells {
		if cell != "" {
			filled = append(filled, i)
		}
	}
	if len(filled) < 2 || comment.MatchString(cells[0]) && (cells[0] == "#" && s.separator == ' ' || slices.ContainsFunc(cells, numberFirst.MatchString)) {
		return !numberFirst.MatchString(cells[filled[0]]) || s.time.index < 0 && strings.Contains(cells[filled[0]], " ")
	}
	if numberFirst.MatchString(cells[filled[0]]) || s.time.index >= 0 && s.time.index < len(cells) && numberFirst.MatchString(cells[s.time.index]) {
		if s.time.index < 0 {
			s.time.index, s.rate.index, s.width = filled[0], filled[1], len(cells)
		}
		return false
	}
	// Under headings with units, a row with a number in it is data, however damaged.
	if s.time.unit != "" && s.rate.unit != "" {
		return !slices.ContainsFunc(cells, numberFirst.MatchString)
	}
	s.width = len(cells)
	isTime := func(word string) bool { _, err := units.ParseDuration("1" + word); return err == nil }
	isRate := func(word string) bool { _, err := units.ParseRate("1" + word); return err == nil }
	s.time, s.rate = findColumn(cells, timeHeading, isTime, filled[0]), findColumn(cells, rateHeading, isRate, filled[1])
	return true
}

// findColumn goes by the heading's name, then by its unit, and then by its place.
func findColumn(headings []string, name *regexp.Regexp, isUnit func(string) bool, place int) column {
	unitOf := func(heading string) string {
		words := headingWords.FindAllString(strings.NewReplacer("_per_", "/", " per ", "/", "it_s", "it/s").Replace(heading), -1)
		if i := slices.IndexFunc(words, isUnit); i >= 0 {
			return words[i]
		}
		return ""
	}
	index := slices.IndexFunc(headings, name.MatchString)
	if index < 0 {
		index = slices.IndexFunc(headings, func(heading string) bool { return unitOf(heading) != "" })
	}
	if index < 0 {
		index = place
	}
	return column{index, unitOf(headings[index])}
}

func (s *sheet) readRow(cells []string) (step Step, err error) {
	if s.time.index < 0 || s.time.index == s.rate.index || max(s.time.index, s.rate.index) >= len(cells) ||
		cells[s.time.index] == "" || cells[s.rate.index] == "" {
		return step, errors.New("expected a time and a rate")
	}
	if strings.Join(cells[min(s.width, len(cells)):], "") != "" {
		return step, errors.New("more cells than in the first row; is a comma both separator and decimal mark?")
	}
	at, timeErr := s.plain(cells[s.time.index], s.time.unit)
	speed, rateErr := s.plain(cells[s.rate.index], s.rate.unit)
	if err := cmp.Or(timeErr, rateErr); err != nil {
		return step, err
	}
	if parts := stopwatch.FindStringSubmatch(strings.Replace(cells[s.time.index], ",", ".", 1)); parts != nil {
		at = cmp.Or(parts[1], "0") + "h" + parts[2] + "m" + parts[3] + "s"
	}
	if strings.Trim(at, "0.hms") != "" || at == "" {
		step.At, timeErr = units.ParseDuration(at)
	}
	rate, rateErr := units.ParseRate(speed)
	if err := cmp.Or(timeErr, rateErr); err != nil {
		return step, fmt.Errorf(`%w; times count from the run's start, and headings can give units, as in "time (s),rate (Mb/s)"`, err)
	}
	if step.Rate = float64(rate); step.Rate > maxRate {
		return step, fmt.Errorf("%s is over the limit of %s", rate, units.Rate(maxRate))
	}
	return step, nil
}

// plain writes a cell with a decimal point, no thousands and a unit.
func (s *sheet) plain(cell, unit string) (string, error) {
	written := numberPart.FindString(cell)
	number, rest := spacers.Replace(written), cell[len(written):]
	mark := strings.LastIndexAny(number, ".,")
	switch {
	case mark < 0:
	case strings.Count(number, number[mark:mark+1]) > 1:
		if !grouped.MatchString(number) {
			return "", fmt.Errorf("%.40q is not a number", cell)
		}
		number = strings.ReplaceAll(number, number[mark:mark+1], "")
	case grouped.MatchString(number) && len(number)-mark == 4 && strings.IndexAny(number, ".,") == mark && s.decimalComma == (number[mark] == '.'):
		return "", fmt.Errorf("%.40q may be thousands or a decimal: save numbers without a thousands separator", cell)
	default:
		number = strings.NewReplacer(".", "", ",", "").Replace(number[:mark]) + "." + number[mark+1:]
	}
	if _, own, err := units.Split(number + rest); err == nil && own == "" {
		rest += unit
	}
	return number + rest, nil
}
