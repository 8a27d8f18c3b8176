package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

const (
	maxTraceBytes = 256 << 20
	// maxTraceSteps bounds the memory of a trace that repeats: over an hour of changes every millisecond.
	maxTraceSteps = 5_000_000
	// mahimahiRate is that of one line in a millisecond: 1500 bytes.
	mahimahiRate = 1500 * 8 * 1000
)

// trace is a link's rate from time 0 on. One with a period repeats.
type trace struct {
	steps  []Step
	period time.Duration
	// cycle is how many of the steps make a period; those after it are repeats.
	cycle int
	// keys has the columns and units that were taken from a sheet.
	keys sheetKeys
}

// traces holds the files that a scenario's runs share.
type traces map[traceSource]*trace

type traceSource struct {
	path string
	keys sheetKeys
}

// follow gives a link that names a trace its steps, and its mean rate over the run.
func (t traces) follow(s *Scenario, doc *yamlfile.Document) (err error) {
	l := &s.Link
	if len(l.Steps) > 0 {
		return errors.New("a link has steps or a trace, not both")
	}
	// A path from --set, whose line is negative, is relative to the working folder.
	if !filepath.IsAbs(l.Trace) && !strings.HasPrefix(l.Trace, builtinTrace) && doc.Find("link.trace").Line > 0 {
		l.Trace = filepath.Join(filepath.Dir(doc.Name()), l.Trace)
	}
	source := traceSource{l.Trace, sheetKeys{l.TimeColumn, l.TimeUnit, l.RateColumn, l.RateUnit}}
	if t[source] == nil {
		if t[source], err = readTrace(source.path, source.keys); err != nil {
			return err
		}
	}
	if !strings.HasPrefix(l.Trace, builtinTrace) {
		taken := t[source].keys
		l.TimeColumn, l.TimeUnit, l.RateColumn, l.RateUnit = taken.timeColumn, taken.timeUnit, taken.rateColumn, taken.rateUnit
	}
	if l.Steps, err = t[source].until(s.Duration); err != nil {
		return err
	}
	l.Rate = l.Capacity(0, s.Duration) / s.Duration.Seconds()
	if l.Rate < minRate {
		return fmt.Errorf("%s carries next to nothing before the run ends", l.Trace)
	}
	return nil
}

func (l *Link) validateTraceUnits() error {
	return cmp.Or(
		demand("link.time_unit", l.TimeUnit == "" || isTimeUnit(l.TimeUnit), "%.40q is not a unit of time, such as s or ms", l.TimeUnit),
		demand("link.rate_unit", l.RateUnit == "" || isRateUnit(l.RateUnit), "%.40q is not a unit of rate, such as Mb/s or kB/s", l.RateUnit),
	)
}

// until returns the steps before a time, repeating the trace as often as that takes.
func (t *trace) until(end time.Duration) ([]Step, error) {
	for t.period > 0 && t.steps[len(t.steps)-1].At < end {
		if len(t.steps) >= maxTraceSteps {
			return nil, fmt.Errorf("the rate changes more than the limit of %d times in this duration", maxTraceSteps)
		}
		repeat := t.steps[len(t.steps)-t.cycle]
		t.steps = append(t.steps, Step{At: repeat.At + t.period, Rate: repeat.Rate})
	}
	return slices.Clip(t.steps[:stepsBy(t.steps, end-1)]), nil
}

// builtinTrace begins the name of a trace that comes with the built-in scenarios.
const builtinTrace = "builtin:"

func openTrace(path string) (io.ReadCloser, error) {
	name, ok := strings.CutPrefix(path, builtinTrace)
	if !ok {
		return os.Open(path)
	}
	known, err := yamlfile.Choose(name, builtinNames("trace")...)
	if err != nil {
		return nil, fmt.Errorf("the built-in trace %w", err)
	}
	return builtin.Open("builtin/" + known + ".trace")
}

func readTrace(path string, keys sheetKeys) (*trace, error) {
	file, err := openTrace(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, maxTraceBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxTraceBytes {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", path, maxTraceBytes>>20)
	}
	var t *trace
	data, err = yamlfile.Text(data)
	text := string(data)
	switch {
	case err != nil:
	case !isMahimahi(text):
		t, err = parseSheet(text, keys)
	case keys != sheetKeys{}:
		err = errors.New("one number on each line is a Mahimahi trace, which has no columns or units to choose")
	default:
		t, err = parseMahimahi(text)
	}
	if fault, ok := errors.AsType[*yamlfile.Error](err); ok && fault.Line > 0 {
		return nil, fmt.Errorf("%s:%d: %w", path, fault.Line, fault.Err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// contentOf is empty for a blank line and a comment.
func contentOf(line string) string {
	line = strings.TrimSpace(line)
	if strings.HasPrefix(line, "#") {
		return ""
	}
	return line
}

var wholeNumber = regexp.MustCompile(`^\d+$`)

func isMahimahi(text string) bool {
	for line := range strings.Lines(text) {
		if contentOf(line) != "" {
			return wholeNumber.MatchString(contentOf(line))
		}
	}
	return false
}

// parseMahimahi reads a time in milliseconds on each line, by which the link can
// deliver one more packet. It does so in the millisecond before, and in any other it
// stands still. The last time is the period, so time 0 is the same as that.
func parseMahimahi(text string) (*trace, error) {
	type slot struct{ end, packets int64 }
	slots, number := []slot{{}}, 0
	for line := range strings.Lines(text) {
		number, line = number+1, contentOf(line)
		if line == "" {
			continue
		}
		at, err := strconv.ParseInt(line, 10, 64)
		last := &slots[len(slots)-1]
		switch {
		case err != nil || at > maxDuration.Milliseconds():
			return nil, &yamlfile.Error{Line: number, Err: fmt.Errorf("%.40q is not a whole number of milliseconds within 24 h", line)}
		case at < last.end:
			return nil, &yamlfile.Error{Line: number, Err: fmt.Errorf("%d is earlier than the time before", at)}
		case at == last.end:
			last.packets++
		default:
			slots = append(slots, slot{at, 1})
		}
	}
	if len(slots) == 1 {
		return nil, errors.New("a Mahimahi trace must last for at least 1 ms")
	}
	slots[len(slots)-1].packets += slots[0].packets
	t := &trace{}
	for _, s := range slots[1:] {
		start := time.Duration(s.end-1) * time.Millisecond
		if start > t.period {
			t.add(t.period, 0)
		}
		t.add(start, float64(s.packets)*mahimahiRate)
		t.period = start + time.Millisecond
	}
	t.cycle = len(t.steps)
	if t.cycle == 1 {
		t.period = 0
	}
	return t, nil
}

// add sets the rate from a time on. Of two rates for one time, the later holds.
func (t *trace) add(at time.Duration, rate float64) {
	if len(t.steps) > 0 && t.steps[len(t.steps)-1].At == at {
		t.steps = t.steps[:len(t.steps)-1]
	}
	if len(t.steps) == 0 || t.steps[len(t.steps)-1].Rate != rate {
		t.steps = append(t.steps, Step{At: at, Rate: rate})
	}
}
