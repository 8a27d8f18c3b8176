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

// sheet reads a trace that is a table, as loggers and spreadsheets save one: any titles,
// then headings, then rows with a time and a rate among their cells.
type sheet struct {
	keys      sheetKeys
	separator rune
	// decimalComma is set if some number in the file can only be read with one.
	decimalComma bool
	headings     []string

	// The rest is set at the first row of data. width is the most cells that a row may have.
	time, rate *column
	width      int
	clock      timeline
}

// sheetKeys are the keys of a link that say how to read a sheet. Any may be empty.
type sheetKeys struct{ timeColumn, timeUnit, rateColumn, rateUnit string }

var (
	numberPart = regexp.MustCompile(`^[-+]?[\d.,' \x{a0}\x{202f}’]*\d`)
	// comment does not match a spreadsheet's errors, such as #N/A.
	comment = regexp.MustCompile(`^#([^A-Z]|$)`)
	// grouped matches what may be thousands, such as 1,500 and 1.500.000.
	grouped   = regexp.MustCompile(`^[1-9]\d{0,2}([.,]\d{3})+$`)
	hasCommas = regexp.MustCompile(`(^|[^\d,.])(0,\d|\d{4,},\d|\d+,(\d{1,2}|\d{4,})([^\d,.]|$))`)
	spacers   = strings.NewReplacer(" ", "", "'", "", "’", "", "\u00a0", "", "\u202f", "")
	// bracketed matches a heading that ends in its unit, such as "link rate (Mb/s)".
	bracketed = regexp.MustCompile(`\S[^()\[\]]*[(\[][^()\[\]]*[)\]]`)
)

func parseSheet(text string, keys sheetKeys) (*trace, error) {
	s := sheet{keys: keys, separator: separatorOf(text)}
	s.decimalComma = s.separator != ',' && hasCommas.MatchString(text)
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes = s.separator, -1, true
	reader.TrimLeadingSpace = s.separator != '\t'
	t, last := &trace{}, time.Duration(0)
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		cells = s.tidy(cells)
		if len(filled(cells)) == 0 || s.time != nil && comment.MatchString(cells[0]) || s.time == nil && s.readPreamble(cells) {
			continue
		}
		step, err := s.readRow(cells)
		switch {
		case err != nil:
		case step.At < last && s.clock.firstDate != "" && last > 0 && last-step.At <= time.Second:
			step.At = last // A logger's clock was corrected.
		case step.At < last:
			err = fmt.Errorf("%.40q is earlier than the time before", cells[s.time.index])
		case last == 0 && step.At > maxDuration:
			err = fmt.Errorf("%.40q is over 24 h after the first row; is link.time_unit right?", cells[s.time.index])
		}
		if err != nil {
			line, _ := reader.FieldPos(0)
			return nil, &yamlfile.Error{Line: line, Err: err}
		}
		last = step.At
		t.add(step.At, step.Rate)
	}
	if s.time == nil {
		return nil, errors.New("found neither a Mahimahi trace nor rows of time and rate; link.time_column and link.rate_column can name the columns")
	}
	t.keys = sheetKeys{s.time.key(s.headings), cmp.Or(keys.timeUnit, s.clock.unitUsed), s.rate.key(s.headings), s.rate.unit}
	return t, nil
}

// separatorOf goes by the last row with a number, since a title may hold anything.
func separatorOf(text string) rune {
	last := ""
	for line := range strings.Lines(text) {
		if strings.ContainsAny(contentOf(line), "0123456789") {
			last = contentOf(line)
		}
	}
	for _, separator := range ";\t|, " {
		if strings.ContainsRune(last, separator) {
			return separator
		}
	}
	return ','
}

// tidy trims the cells. If spaces separate them, it rejoins a number and its unit, and a date and its time.
func (s *sheet) tidy(cells []string) []string {
	var tidied []string
	for _, cell := range cells {
		cell = strings.TrimSpace(cell)
		last := len(tidied) - 1
		if s.separator == ' ' && last >= 0 && (cell == "" || belongTogether(tidied[last], cell)) {
			tidied[last] = strings.TrimSpace(tidied[last] + " " + cell)
		} else {
			tidied = append(tidied, cell)
		}
	}
	return tidied
}

func belongTogether(left, right string) bool {
	if numberPart.FindString(left) == left && (isTimeUnit(right) || isRateUnit(right)) {
		return true
	}
	return strings.Contains(right, ":") && isDate(left) || strings.EqualFold(left+" "+right, "date time") || strings.IndexAny(right, "([") == 0
}

func filled(cells []string) []string {
	return slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" })
}

// isValue reports whether a cell is a number, with or without a unit, or a time of day.
func isValue(cell string) bool {
	unit, isNumber := unitOfCell(cell)
	return isNumber && (unit == "" || isTimeUnit(unit) || isRateUnit(unit)) || isStamp(cell) || isDate(cell)
}

func unitOfCell(cell string) (unit string, isNumber bool) {
	number := numberPart.FindString(cell)
	_, unit, err := units.Split("1" + cell[len(number):])
	return unit, number != "" && err == nil
}

// readPreamble takes a row that comes before the data, and returns false for the first row of data.
func (s *sheet) readPreamble(cells []string) bool {
	hasValue, recognised := slices.ContainsFunc(cells, isValue), s.keys.recognise(s.headings)
	if comment.MatchString(cells[0]) && hasValue {
		return true
	}
	if hasValue {
		// Under recognised headings a row with a number is data, however damaged.
		chosen, _ := findColumn(columnsOf(nil, cells), s.keys.timeColumn)
		return !recognised && !isValue(filled(cells)[0]) && (chosen == nil || !isValue(chosen.sample))
	}
	cells[0] = strings.TrimSpace(strings.TrimPrefix(cells[0], "#"))
	if s.separator == ' ' {
		cells = filled(cells)
	}
	isUnit := func(cell string) bool {
		cell = strings.Trim(cell, "()[]")
		return isTimeUnit(cell) || isRateUnit(cell)
	}
	switch {
	case len(filled(cells)) < 2:
	case len(cells) == len(s.headings) && slices.ContainsFunc(cells, isUnit) && !slices.ContainsFunc(columnsOf(s.headings, nil), (*column).hasRateUnit):
		for i, unit := range cells { // A row of units below the headings.
			s.headings[i] = strings.TrimSpace(s.headings[i] + " " + unit)
		}
	case !recognised || s.keys.recognise(cells):
		s.headings = cells
	}
	return true
}

// begin chooses the columns, at the first row of data.
func (s *sheet) begin(cells []string) (err error) {
	// Between spaces, headings of several words can be told apart only by their units.
	if s.separator == ' ' && len(s.headings) != len(cells) {
		s.headings = bracketed.FindAllString(strings.Join(s.headings, " "), -1)
		if len(s.headings) != len(cells) {
			s.headings = nil
		}
	}
	s.width = cmp.Or(len(s.headings), len(cells))
	if s.time, s.rate, err = s.keys.choose(columnsOf(s.headings, cells)); err != nil {
		return err
	}
	s.clock = timeline{unit: s.time.unit, hoursFirst: isMinutes(s.keys.timeUnit)}
	return nil
}

var errNoTimeAndRate = errors.New("expected a time and a rate")

func (s *sheet) readRow(cells []string) (step Step, err error) {
	if s.time == nil {
		if err := s.begin(cells); err != nil {
			return step, err
		}
	}
	if max(s.time.index, s.rate.index) >= len(cells) || cells[s.time.index] == "" || cells[s.rate.index] == "" {
		return step, errNoTimeAndRate
	}
	if len(filled(cells[min(s.width, len(cells)):])) > 0 {
		return step, errors.New("more cells than in the first row; is a comma both separator and decimal mark?")
	}
	if step.At, err = s.readTime(cells); err != nil {
		return step, err
	}
	step.Rate, err = s.readRate(cells[s.rate.index])
	return step, err
}

func (s *sheet) readTime(cells []string) (time.Duration, error) {
	cell := cells[s.time.index]
	if strings.Contains(cell, ":") && s.time.index > 0 && isDate(cells[s.time.index-1]) && !hasDate(cell) {
		cell = cells[s.time.index-1] + " " + cell
	}
	if isStamp(cell) {
		return s.clock.readStamp(cell)
	}
	number, err := s.plain(cell)
	if err != nil {
		return 0, err
	}
	return s.clock.readNumber(number)
}

func needsUnit(number string) error {
	return fmt.Errorf(`%.40q needs a unit: give link.time_unit and link.rate_unit, or headings such as "time (s),rate (Mb/s)"`, number)
}

func (s *sheet) readRate(cell string) (float64, error) {
	number, err := s.plain(cell)
	if err != nil {
		return 0, err
	}
	value, unit, err := units.Split(number)
	if err == nil && unit == "" {
		unit = s.rate.unit
		number += unit
	}
	switch {
	case err == nil && unit == "" && value != 0:
		return 0, needsUnit(number)
	case isBitsOrBytes(unit):
		return 0, fmt.Errorf("%q may be bits or bytes: give link.rate_unit, as in Mb/s or MB/s", unit)
	}
	rate, err := units.ParseRate(number)
	if err == nil && rate > maxRate {
		err = fmt.Errorf("%s is over the limit of %s", rate, units.Rate(maxRate))
	}
	return float64(rate), err
}

// plain rewrites a cell's number with a decimal point and no thousands separators.
func (s *sheet) plain(cell string) (string, error) {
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
	return number + rest, nil
}
