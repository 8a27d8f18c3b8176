package result

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/pi2-aqm/pi2/internal/atomicfile"
)

// maxFileBytes is far above the largest sweep.
const maxFileBytes = 1 << 30

var errNoResults = errors.New("there are no results")

// WriteJSON writes a lone run as an object, and the runs of a sweep as an array.
func WriteJSON(w io.Writer, results ...*Result) error {
	if len(results) == 0 {
		return errNoResults
	}
	var value any = results
	if len(results) == 1 {
		value = results[0]
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := w.Write(joinNumberLists(text.Bytes()))
	return err
}

// joinNumberLists puts each indented array of numbers on one line, in place.
func joinNumberLists(text []byte) []byte {
	out := text[:0]
	for {
		before, rest, found := bytes.Cut(text, []byte("[\n"))
		out = append(out, before...)
		if !found {
			return out
		}
		text = bytes.TrimLeft(rest, "-+.,0123456789e \n")
		if !bytes.HasPrefix(text, []byte("]")) {
			out, text = append(out, "[\n"...), rest
			continue
		}
		out = append(out, '[')
		for _, c := range rest[:len(rest)-len(text)] {
			if c > ' ' {
				out = append(out, c)
			}
		}
	}
}

// Save writes the results to a new file in a folder, which it makes if need be,
// and returns the file's path. It never replaces a file or leaves part of one.
func Save(folder string, results ...*Result) (string, error) {
	var text bytes.Buffer
	if err := WriteJSON(&text, results...); err != nil {
		return "", err
	}
	first := results[0]
	stem := fileName(first.Scenario.Name) + "-" + fileName(first.On) + "-" + time.Now().Format("20060102-150405")
	for attempt := 1; ; attempt++ {
		name := stem + ".json"
		if attempt > 1 {
			name = fmt.Sprintf("%s-%d.json", stem, attempt)
		}
		path := filepath.Join(folder, name)
		switch err := atomicfile.Create(path, text.Bytes()); {
		case err == nil:
			return path, nil
		case !errors.Is(err, fs.ErrExist):
			return "", err
		}
	}
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9_]+`)

// fileName keeps a scenario's name from steering where its file goes.
func fileName(name string) string {
	const longest = 64
	name = strings.Trim(unsafeInName.ReplaceAllString(name, "-"), "-")
	if name == "" {
		return "result"
	}
	return name[:min(len(name), longest)]
}

// Load reads a file that WriteJSON or Save wrote, in this release or an earlier one.
func Load(path string) ([]*Result, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	// A shell's redirection may have added a byte-order mark, or made it UTF-16.
	text := transform.NewReader(file, unicode.BOMOverride(transform.Nop))
	data, err := io.ReadAll(io.LimitReader(text, maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("%s: the file is larger than the limit of 1 GiB", path)
	}
	results, err := decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s%s: %w", path, lineOf(data, err), err)
	}
	return results, nil
}

func decode(data []byte) ([]*Result, error) {
	// The version comes first, so that a newer file is not blamed for its new keys.
	type header struct {
		Version int    `json:"version"`
		On      string `json:"on"`
	}
	headers, err := oneOrMany[header](data)
	if err != nil {
		return nil, fmt.Errorf("not a result of pi2 run: %w", err)
	}
	for _, h := range headers {
		switch {
		case h != nil && h.Version > Version:
			return nil, fmt.Errorf("format %d is newer than this release of pi2 reads (%d); upgrade pi2", h.Version, Version)
		case h == nil || h.Version < 1 || h.On == "":
			return nil, errors.New(`not a result of pi2 run: it lacks "version" or "on"`)
		}
	}
	results, err := oneOrMany[Result](data)
	if err != nil {
		return nil, err
	}
	for _, r := range results {
		if r.Scenario == nil {
			return nil, errors.New("the result has no scenario")
		}
	}
	if len(results) == 0 {
		return nil, errNoResults
	}
	return results, nil
}

func oneOrMany[T any](data []byte) (items []*T, err error) {
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("[")) {
		err = json.Unmarshal(data, &items)
		return items, err
	}
	items = []*T{new(T)}
	return items, json.Unmarshal(data, items[0])
}

// lineOf returns ":line" for an error of the JSON decoder that has a place.
func lineOf(data []byte, err error) string {
	var offset int64
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		offset = syntax.Offset
	} else if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		offset = mistyped.Offset
	} else {
		return ""
	}
	return fmt.Sprintf(":%d", 1+bytes.Count(data[:min(offset, int64(len(data)))], []byte("\n")))
}
