package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	// progressPatience is how long a run may take without showing progress.
	progressPatience = 300 * time.Millisecond
	// logEvery is the time between lines of progress when stderr is not a terminal.
	logEvery = 5 * time.Second
)

// progress shows how much of a scenario's time has passed: as a bar on a
// terminal, and as an occasional line in a log.
type progress struct {
	out   io.Writer
	label string
	total time.Duration
	due   time.Time
	bar   *progressbar.ProgressBar
}

func newProgress(out io.Writer, label string, total time.Duration) *progress {
	p := &progress{out: out, label: label, total: total, due: time.Now().Add(logEvery)}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		p.due = time.Now().Add(progressPatience)
		p.bar = progressbar.NewOptions64(total.Milliseconds(), progressbar.OptionSetWriter(out),
			progressbar.OptionSetDescription(label), progressbar.OptionSetWidth(30),
			progressbar.OptionClearOnFinish())
	}
	return p
}

func (p *progress) show(elapsed time.Duration) {
	now := time.Now()
	switch {
	case now.Before(p.due):
	case p.bar != nil:
		// A bar that fails to draw must not fail the run. By itself it draws only at each new percent.
		p.due = now.Add(100 * time.Millisecond)
		_ = p.bar.Set64(min(elapsed, p.total).Milliseconds())
		_ = p.bar.RenderBlank()
	default:
		p.due = now.Add(logEvery)
		fmt.Fprintf(p.out, "%s: %.3g%%\n", p.label, 100*min(float64(elapsed)/float64(p.total), 1))
	}
}

// clear removes the bar, so that the results start on a clean line.
func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
