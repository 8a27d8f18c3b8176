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
		if err := checkWritable(o.folder); err != nil {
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

func (o *runOutputs) openCapture() (*os.File, error) {
	if o.pcap == "" {
		return nil, nil
	}
	return os.Create(o.pcap)
}

// write tries every output, so that one that fails does not cost the others.
func (o *runOutputs) write(results []*result.Result, sweep bool, stdout, stderr io.Writer) error {
	if len(results) == 0 {
		return nil
	}
	var errs []error
	// Files come first: a reader that closes stdout ends the process.
	if o.csv != "" && o.csv != toStdout {
		errs = append(errs, writeResultFile(o.csv, result.WriteCSV, results))
	}
	if o.junit != "" {
		errs = append(errs, writeResultFile(o.junit, result.WriteJUnit, results))
	}
	var saved []string
	if o.folder != "" {
		var err error
		saved, err = saveResults(o.folder, results, sweep)
		errs = append(errs, err)
	}
	switch {
	case o.json:
		errs = append(errs, result.WriteJSON(stdout, results...))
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

// saveResults writes the JSON, the report and, if asked, the CSV under one new
// name in a folder. It returns the files that it wrote.
func saveResults(folder string, results []*result.Result, withCSV bool) (saved []string, err error) {
	path, err := result.Save(folder, results...)
	if err != nil {
		return nil, err
	}
	saved = append(saved, path)
	stem := strings.TrimSuffix(path, ".json")
	if withCSV {
		if err := writeResultFile(stem+".csv", result.WriteCSV, results); err != nil {
			return saved, err
		}
		saved = append(saved, stem+".csv")
	}
	if err := report.Save(stem+".html", results...); err != nil {
		return saved, err
	}
	return append(saved, stem+".html"), nil
}

func writeResultFile(path string, format func(io.Writer, ...*result.Result) error, results []*result.Result) error {
	var content bytes.Buffer
	if err := format(&content, results...); err != nil {
		return err
	}
	// Renaming over a link would replace the link, and /dev/stdout is one.
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, content.Bytes(), 0o666)
	}
	return atomicfile.Write(path, content.Bytes())
}
