// Package yamlfile reads scenarios and configurations, in YAML or JSON, into
// tagged structs. It is strict about content and lenient about form: unknown
// and repeated keys are refused with their file and line, while encodings, line
// endings and the letter case of names make no difference.
//
// A field takes part when it has a `yaml:"name"` tag, with the options
// omitempty, inline and required. It may also have
//
//	enum:"a,b,c"     a string that must be one of these, in any letter case
//	unit:"rate"      a float64 of bits per second, written like 40mbit
//	unit:"bytes"     an integer, written like 1500 or 10kB
//	unit:"packets"   an integer, written like 1000 or 1000p
//	unit:"percent"   an integer, written like 10 or 10%
//	unit:"fraction"  a float64, written like 0.25 or 25%
//	unit:"hz"        a float64, written like 0.16 or 0.16Hz
//
// A key that is absent, or has no value, leaves its field as it was.
package yamlfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Limits on a document, far above real use.
const (
	MaxBytes = 1 << 20
	MaxDepth = 32
	// MaxValues counts keys and values after aliases have been expanded.
	MaxValues = 250_000

	maxWarnings = 20
)

// Document is a parsed file. Its tree has no aliases or merge keys left, and
// every node knows its line.
type Document struct {
	name string
	root *yaml.Node
	// overrides holds what Set was given. A node from overrides[i] has line -(i+1).
	overrides []string
	// idle holds the first few keys that were accepted but have no effect.
	idle []*yaml.Node
}

// Load reads and parses a file.
func Load(path string) (*Document, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, MaxBytes+1))
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse parses data, which error messages will call name.
func Parse(name string, data []byte) (*Document, error) {
	doc := &Document{name: name}
	if len(data) > MaxBytes {
		return nil, &Error{File: name, Err: fmt.Errorf("the file is larger than the limit of %d MiB", MaxBytes>>20)}
	}
	text, legacy, err := toUTF8(data)
	if err != nil {
		return nil, doc.Locate(err)
	}
	tree, err := parseText(text)
	if err != nil {
		return nil, doc.Locate(err)
	}
	doc.root = tree // Lets Locate name the key of a fault that expand finds.
	expanded, err := (&expander{legacy: legacy}).expand(tree, 0)
	if err != nil {
		return nil, doc.Locate(err)
	}
	doc.root = expanded
	return doc, nil
}

// pastedSpaces matches where YAML needs real spaces, and where text copied from
// a web page has no-break ones: in the indentation, and after a key or a comma.
var pastedSpaces = regexp.MustCompile(`(?m)(^[- \x{a0}]+|[:,][ \x{a0}]+)`)

func parseText(text []byte) (*yaml.Node, error) {
	if json.Valid(text) {
		return parseJSON(text)
	}
	if bytes.Contains(text, []byte("\u00a0")) {
		text = pastedSpaces.ReplaceAllFunc(text, func(run []byte) []byte {
			return bytes.ReplaceAll(run, []byte("\u00a0"), []byte(" "))
		})
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var root *yaml.Node
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, &Error{Err: errors.New("the file is empty")}
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxError(text, err)
		case len(document.Content) == 0 || isNull(document.Content[0]):
			// A stray "---" opens an empty document, which holds nothing to lose.
		case root != nil:
			return nil, &Error{Line: document.Line, Err: errors.New("a second document starts here; a file holds only one")}
		default:
			root = document.Content[0]
		}
	}
}

var (
	parserMessage = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)$`)
	tabIndent     = regexp.MustCompile(`^[ -]*\t[\t {-]*([^\s:]*)`)
)

// syntaxError rewords the parser's error. The parser blames a tab on the line
// before it as often as not, so tabs are looked for here.
func syntaxError(text []byte, err error) error {
	parts := parserMessage.FindStringSubmatch(err.Error())
	if parts == nil {
		return &Error{Err: err}
	}
	line, _ := strconv.Atoi(parts[1])
	message := parts[2]
	if strings.Contains(message, "exceeded max depth") {
		return &Error{Line: max(line, 1), Err: errTooDeep}
	}
	if strings.HasPrefix(message, "did not find expected") && line > 0 {
		line++ // These errors alone count lines from 0.
	}
	lines := strings.Split(string(text), "\n")
	for i, content := range lines {
		tab := tabIndent.FindStringSubmatch(content)
		if tab != nil && i+1 >= line {
			return &Error{Line: i + 1, Key: tab[1], Err: errors.New("indented with a tab; YAML takes only spaces")}
		}
	}
	line = min(max(line, 1), len(lines))
	return &Error{Line: line, Err: fmt.Errorf("not valid YAML near %.60q: %s", strings.TrimSpace(lines[line-1]), printable(message))}
}

// FromNode returns the document of a tree that was built, not parsed.
func FromNode(root *yaml.Node) *Document { return &Document{root: root} }

// Name returns the name of the file.
func (d *Document) Name() string { return d.name }

// Clone returns a copy that Set and Delete can change on its own.
func (d *Document) Clone() *Document {
	return &Document{name: d.name, root: clone(d.root), overrides: slices.Clone(d.overrides)}
}

// Decode stores the document in the value that target points to.
func (d *Document) Decode(target any) error { return d.DecodeNode(d.root, target) }

// DecodeNode stores a part of the document, or a Merge of parts, in target.
func (d *Document) DecodeNode(node *yaml.Node, target any) error {
	dec := decoder{noteIdle: func(key *yaml.Node) {
		if len(d.idle) < maxWarnings && !slices.Contains(d.idle, key) {
			d.idle = append(d.idle, key)
		}
	}}
	return d.Locate(dec.decodeInto(node, target))
}

// Warnings lists the keys that decoding accepted although they have no effect.
func (d *Document) Warnings() []string {
	var warnings []string
	for _, key := range d.idle {
		warnings = append(warnings, d.Locate(At(key, errors.New("has no effect with this type"))).Error())
	}
	return warnings
}

// CheckVersion refuses a document whose `version` key is newer than newest.
// Call it before Decode, so that a newer file is not blamed for its new keys.
func (d *Document) CheckVersion(newest int) error {
	node := d.Find("version")
	if node == nil {
		return nil
	}
	version := 1
	if err := d.DecodeNode(node, &version); err != nil {
		return err
	}
	switch {
	case version > newest:
		return d.Locate(At(node, fmt.Errorf("format %d is newer than this release of pi2 reads (%d); upgrade pi2", version, newest)))
	case version < 1:
		return d.Locate(At(node, errors.New("formats are numbered from 1")))
	}
	return nil
}

// Unmarshal parses data and stores it in target. It suits UnmarshalJSON methods.
func Unmarshal(name string, data []byte, target any) error {
	doc, err := Parse(name, data)
	if err != nil {
		return err
	}
	return doc.Decode(target)
}
