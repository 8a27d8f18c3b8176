package yamlfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// Error is a fault in a document. It reads "file:line: key: cause".
type Error struct {
	File string
	Line int
	Key  string
	Err  error

	// node, when set, is where the fault lies; Key then continues from it.
	node *yaml.Node
}

func (e *Error) Error() string {
	var parts []string
	switch {
	case e.File != "" && e.Line > 0:
		parts = append(parts, fmt.Sprintf("%s:%d", e.File, e.Line))
	case e.File != "":
		parts = append(parts, e.File)
	case e.Line > 0:
		parts = append(parts, fmt.Sprintf("line %d", e.Line))
	}
	if e.Key != "" {
		parts = append(parts, printable(e.Key))
	}
	return strings.Join(append(parts, e.Err.Error()), ": ")
}

func (e *Error) Unwrap() error { return e.Err }

// printable keeps a user's text from flooding or steering a terminal.
func printable(text string) string {
	const longest = 120
	if len(text) > longest {
		text = strings.ToValidUTF8(text[:longest], "") + "..."
	}
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}

// Invalid returns an error about the value at a path, for Validate methods,
// which know keys but not lines. Document.Locate adds the file and line.
func Invalid(path, format string, args ...any) error {
	return &Error{Key: path, Err: fmt.Errorf(format, args...)}
}

// Within puts path before the key of an error from Invalid, or gives any other
// error that key. It passes nil through.
func Within(path string, err error) error {
	if err == nil {
		return nil
	}
	fault := asError(err)
	if fault.node == nil && fault.File == "" {
		fault.Key = joinPath(path, fault.Key)
	}
	return fault
}

// At places an error at a node or, if it is from Invalid, at its key below that
// node. It passes nil through, and leaves alone an error that has a place.
func At(node *yaml.Node, err error) error {
	if err == nil {
		return nil
	}
	fault := asError(err)
	if fault.Line == 0 && fault.node == nil && fault.File == "" {
		var rest []string
		fault.node, rest = descend(node, splitPath(fault.Key))
		fault.Line, fault.Key = fault.node.Line, strings.Join(rest, ".")
	}
	return fault
}

// Locate completes an error with its file, line and whole key. A key that the
// file does not have is reported on the line of the nearest one that it does.
func (d *Document) Locate(err error) error {
	if err == nil {
		return nil
	}
	if d.root != nil {
		err = At(d.root, err)
	}
	fault := asError(err)
	if fault.File != "" {
		return fault
	}
	if fault.node != nil && d.root != nil {
		path, _ := pathTo(d.root, fault.node)
		fault.Key = joinPath(strings.Join(path, "."), fault.Key)
	}
	fault.File, fault.node = d.name, nil
	override := -fault.Line - 1
	if override >= 0 && override < len(d.overrides) {
		fault.File, fault.Line = "--set "+printable(d.overrides[override]), 0
	}
	return fault
}

// asError returns a copy of err if it is an *Error, and wraps it otherwise.
func asError(err error) *Error {
	var fault *Error
	if errors.As(err, &fault) && fault.Error() == err.Error() {
		copied := *fault
		return &copied
	}
	return &Error{Err: err}
}

func joinPath(first, second string) string {
	if first == "" || second == "" {
		return first + second
	}
	return first + "." + second
}
