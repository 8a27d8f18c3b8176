package main

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/pi2-aqm/pi2/internal/atomicfile"
	"github.com/pi2-aqm/pi2/sim/report"
	"github.com/pi2-aqm/pi2/sim/result"
)

// The text around the results of a JSON array.
const arrayStart, arrayNext, arrayEnd = "[\n  ", ",\n  ", "\n]\n"

// journal puts each run of a sweep on disk as it ends, and keeps in memory only what the
// table and the report need. Its file is a whole JSON array at every moment.
type journal struct {
	outputs *runOutputs
	runs    int

	mutex   sync.Mutex
	results map[int]*result.Result
	// file is nil if nobody wants JSON, and has no path if only stdout does.
	file   *os.File
	path   string
	end    int64
	places map[int]*io.SectionReader
	// due is when the CSV and JUnit files may next be rewritten.
	due time.Time
}

func newJournal(outputs *runOutputs, runs int) *journal {
	return &journal{outputs: outputs, runs: runs, results: map[int]*result.Result{}, places: map[int]*io.SectionReader{}}
}

// add may be called from several goroutines, in any order of index.
func (j *journal) add(index int, r *result.Result) error {
	var text bytes.Buffer
	var err error
	if j.outputs.json || j.outputs.folder != "" {
		err = result.WriteJSON(&text, r)
	}
	j.mutex.Lock()
	defer j.mutex.Unlock()
	j.results[index] = r
	if text.Len() > 0 {
		err = j.append(index, r, bytes.ReplaceAll(bytes.TrimSpace(text.Bytes()), []byte("\n"), []byte("\n  ")))
	}
	if j.outputs.folder == "" {
		index = math.MaxInt // No report will be drawn, so Trim need keep no run's series.
	}
	report.Trim(r, index, j.runs)
	start := time.Now()
	if start.After(j.due) {
		// The CSV and JUnit files are rewritten whole, so limit that to a twentieth of the time. An error will
		// recur, and be reported, at the end.
		_ = j.outputs.writeSummaries(j.ended(), false)
		j.due = start.Add(20 * time.Since(start))
	}
	return err
}

func (j *journal) ended() []*result.Result { return inOrder(j.results) }

func inOrder[T any](byIndex map[int]T) (items []T) {
	for _, index := range slices.Sorted(maps.Keys(byIndex)) {
		items = append(items, byIndex[index])
	}
	return items
}

func (j *journal) append(index int, r *result.Result, text []byte) error {
	lead := arrayNext
	if j.end == 0 {
		lead = arrayStart
	}
	if j.file == nil {
		if err := j.open(r); err != nil {
			return err
		}
	}
	if _, err := j.file.WriteAt(slices.Concat([]byte(lead), text, []byte(arrayEnd)), j.end); err != nil {
		// On a full disk the runs before this one must stay readable.
		_, mending := j.file.WriteAt([]byte(arrayEnd), j.end)
		return errors.Join(err, mending, j.file.Truncate(j.end+int64(len(arrayEnd))))
	}
	j.places[index] = io.NewSectionReader(j.file, j.end+int64(len(lead)), int64(len(text)))
	j.end += int64(len(lead) + len(text))
	return nil
}

func (j *journal) open(first *result.Result) (err error) {
	if j.outputs.folder == "" {
		if j.file, err = os.CreateTemp("", "pi2-*.json"); err != nil {
			return err
		}
		return os.Remove(j.file.Name())
	}
	// Saving the first result reserves the file's name. The array, which is longer, then overwrites it.
	if j.path, err = result.Save(j.outputs.folder, first); err == nil {
		j.file, err = os.OpenFile(j.path, os.O_RDWR, 0)
	}
	return err
}

// copyTo writes the array in the order of the sweep.
func (j *journal) copyTo(w io.Writer) error {
	var parts []io.Reader
	lead := arrayStart
	for _, place := range inOrder(j.places) {
		parts = append(parts, bytes.NewBufferString(lead), io.NewSectionReader(place, 0, place.Size()))
		lead = arrayNext
	}
	if len(parts) == 0 {
		return nil
	}
	_, err := io.Copy(w, io.MultiReader(append(parts, bytes.NewBufferString(arrayEnd))...))
	return err
}

// finish sorts the file, and writes every other output.
func (j *journal) finish(stdout, stderr io.Writer) (err error) {
	if j.file != nil {
		defer func() { _ = j.file.Close() }()
	}
	if j.path != "" && len(j.places) > 0 {
		err = atomicfile.Stream(j.path, j.copyTo)
	}
	return errors.Join(err, j.outputs.publish(j.ended(), j.path, true, j.copyTo, stdout, stderr))
}
