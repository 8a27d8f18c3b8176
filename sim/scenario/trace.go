package scenario

import (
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
}

// traces holds the files that a scenario's runs share, by path.
type traces map[string]*trace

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
	if t[l.Trace] == nil {
		if t[l.Trace], err = readTrace(l.Trace); err != nil {
			return err
		}
	}
	if l.Steps, err = t[l.Trace].until(s.Duration); err != nil {
		return err
	}
	if l.Rate = l.Capacity(0, s.Duration) / s.Duration.Seconds(); l.Rate < minRate {
		return fmt.Errorf("%s carries next to nothing before the run ends", l.Trace)
	}
	return nil
}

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
	if name, ok := strings.CutPrefix(path, builtinTrace); ok {
		return builtin.Open("builtin/" + name + ".trace")
	}
	return os.Open(path)
}

func readTrace(path string) (*trace, error) {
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
	if err == nil && isMahimahi(text) {
		t, err = parseMahimahi(text)
	} else if err == nil {
		t, err = parseSheet(text)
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
	if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") {
		return ""
	}
	return line
}

var wholeNumber = regexp.MustCompile(`^\d+$`)

func isMahimahi(text string) bool {
	for line := range strings.Lines(text) {
		if line = contentOf(line); line != "" {
			return wholeNumber.MatchString(line)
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
		if number, line = number+1, contentOf(line); line == "" {
			continue
		}
		at, err := strconv.ParseInt(line, 10, 64)
		switch last := &slots[len(slots)-1]; {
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
	if t.cycle = len(t.steps); t.cycle == 1 {
		t.period = 0
	}
	return t, nil
}

func (t *trace) add(at time.Duration, rate float64) {
	if len(t.steps) == 0 || t.steps[len(t.steps)-1].Rate != rate {
		t.steps = append(t.steps, Step{At: at, Rate: rate})
	}
}
