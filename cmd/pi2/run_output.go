package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/pi2-aqm/pi2/internal/atomicfile"
	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/sim/report"
	"github.com/pi2-aqm/pi2/sim/result"
)

// toStdout is the file name that stands for standard output.
const toStdout = "-"

// runOutputs says where results go.
type runOutputs struct {
	json                     bool
	folder, csv, junit, pcap string
}

// check finds out before a long run that its results can be kept, and that none
// would replace an input or another output.
func (o *runOutputs) check(waves string, inputs ...string) error {
	if o.json && o.csv == toStdout {
		return errors.New("--json and --csv - cannot share stdout")
	}
	if o.folder != "" {
		if err := checkFolder(o.folder); err != nil {
			return fmt.Errorf("--out: %w", err)
		}
	}
	taken := inputs
	for _, output := range []struct{ flag, path string }{{"csv", o.csv}, {"junit", o.junit}, {"pcap", o.pcap}, {"waves", waves}} {
		if output.path == "" || output.flag == "csv" && output.path == toStdout {
			continue
		}
		if err := checkOutputFile(output.path, taken); err != nil {
			return fmt.Errorf("--%s: %w", output.flag, err)
		}
		taken = append(taken, output.path)
	}
	return nil
}

func checkFolder(path string) error {
	if chart.NamesAFile(path) {
		return fmt.Errorf("this takes a folder, and %s looks like a file; end it with / if it is not", path)
	}
	return checkWritable(path)
}

func checkOutputFile(path string, taken []string) error {
	info, err := os.Stat(path)
	switch {
	case path == toStdout:
		return errors.New("this needs the name of a file")
	case err == nil && info.IsDir():
		return fmt.Errorf("%s is a folder", path)
	case isStream(path):
		return nil
	}
	for _, other := range taken {
		otherInfo, otherErr := os.Stat(other)
		if filepath.Clean(other) == filepath.Clean(path) || err == nil && otherErr == nil && os.SameFile(info, otherInfo) {
			return fmt.Errorf("this run already reads or writes %s", path)
		}
	}
	return checkWritable(filepath.Dir(path))
}

// isStream reports whether path is a pipe or a device, which must be written in place.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular()
}

// checkWritable makes the folder if it is missing.
func checkWritable(folder string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	probe, err := os.CreateTemp(folder, ".pi2-*.tmp")
	if err != nil {
		return &fs.PathError{Op: "write in", Path: folder, Err: errors.Unwrap(err)}
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// captureFile hides a write error until close, so that a full disk ends the capture but not the run.
type captureFile struct {
	file *os.File
	err  error
}

func (c *captureFile) Write(p []byte) (int, error) {
	if c.err == nil {
		_, c.err = c.file.Write(p)
	}
	return len(p), nil
}

// restart empties the file for another attempt.
func (c *captureFile) restart() {
	_, c.err = c.file.Seek(0, io.SeekStart)
	if c.err == nil {
		c.err = c.file.Truncate(0)
	}
}

func (c *captureFile) close() error {
	if c.err != nil {
		// The disk may be full. Cut the end off the capture, to make room for the result.
		const room = 4 << 20
		if info, err := c.file.Stat(); err == nil {
			_ = c.file.Truncate(max(info.Size()-room, 0))
		}
	}
	if err := errors.Join(c.err, c.file.Close()); err != nil {
		return fmt.Errorf("the capture is cut short: %w", err)
	}
	return nil
}

// write saves and prints results that are all in memory.
func (o *runOutputs) write(results []*result.Result, stdout, stderr io.Writer) (err error) {
	path := ""
	if o.folder != "" && len(results) > 0 {
		path, err = result.Save(o.folder, results...)
	}
	writeJSON := func(w io.Writer) error { return result.WriteJSON(w, results...) }
	return errors.Join(err, o.publish(results, path, false, writeJSON, stdout, stderr))
}

// publish writes all but the saved JSON, which is at path if there is one. It tries
// every output, so that one that fails does not cost the others.
func (o *runOutputs) publish(results []*result.Result, path string, sweep bool, writeJSON func(io.Writer) error, stdout, stderr io.Writer) error {
	if len(results) == 0 {
		return nil
	}
	// Files come first: a reader that closes stdout ends the process.
	errs := []error{o.writeSummaries(results, true)}
	var saved []string
	keep := func(name string, err error) {
		errs = append(errs, err)
		if err == nil {
			saved = append(saved, name)
		}
	}
	if stem, ok := strings.CutSuffix(path, ".json"); ok {
		keep(path, nil)
		if sweep {
			keep(stem+".csv", writeResultFile(stem+".csv", result.WriteCSV, results))
		}
		keep(stem+".html", report.Save(stem+".html", results...))
	}
	switch {
	case o.json:
		errs = append(errs, writeJSON(stdout))
	case o.csv == toStdout:
		errs = append(errs, result.WriteCSV(stdout, results...))
	default:
		errs = append(errs, result.WriteTable(stdout, results...))
	}
	for _, path := range saved {
		fmt.Fprintln(stderr, "saved", path)
	}
	return errors.Join(errs...)
}

// writeSummaries writes the CSV and JUnit files. A pipe is written only at the end.
func (o *runOutputs) writeSummaries(results []*result.Result, final bool) error {
	write := func(path string, format func(io.Writer, ...*result.Result) error) error {
		if path == "" || path == toStdout || !final && inPlace(path) {
			return nil
		}
		return writeResultFile(path, format, results)
	}
	return errors.Join(write(o.csv, result.WriteCSV), write(o.junit, result.WriteJUnit))
}

// inPlace reports whether a path must be written directly, and not by renaming a new file over it. That
// includes a symbolic link, such as /dev/stdout.
func inPlace(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && !info.Mode().IsRegular()
}

func writeResultFile(path string, format func(io.Writer, ...*result.Result) error, results []*result.Result) error {
	var content bytes.Buffer
	if err := format(&content, results...); err != nil {
		return err
	}
	if inPlace(path) {
		return os.WriteFile(path, content.Bytes(), 0o666)
	}
	return atomicfile.Write(path, content.Bytes())
}
