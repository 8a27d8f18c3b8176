package yamlfile

import (
	"bytes"
	"encoding/json"
	"fmt"

	"go.yaml.in/yaml/v3"
)

// jsonParser builds the tree of a JSON text. The YAML parser would refuse some
// valid JSON, such as surrogate pairs and a line break before a colon.
type jsonParser struct {
	text    []byte
	decoder *json.Decoder
	offset  int64
	line    int
	values  int
}

func parseJSON(text []byte) (*yaml.Node, error) {
	parser := jsonParser{text: text, decoder: json.NewDecoder(bytes.NewReader(text)), line: 1}
	parser.decoder.UseNumber()
	return parser.value(0)
}

func (p *jsonParser) value(depth int) (*yaml.Node, error) {
	token, err := p.decoder.Token()
	if err != nil {
		return nil, &Error{Line: p.line, Err: err}
	}
	end := p.decoder.InputOffset()
	p.line += bytes.Count(p.text[p.offset:end], []byte("\n"))
	p.offset = end
	p.values++
	if p.values > MaxValues {
		return nil, &Error{Line: p.line, Err: errTooMany}
	}

	node := &yaml.Node{Kind: yaml.ScalarNode, Line: p.line}
	switch token := token.(type) {
	case json.Delim:
		return p.collection(node, token, depth)
	case string:
		node.Tag, node.Value = tagString, token
	case nil:
		node.Tag, node.Value = tagNull, "null"
	default:
		node.Value = fmt.Sprint(token)
	}
	return node, nil
}

func (p *jsonParser) collection(node *yaml.Node, opening json.Delim, depth int) (*yaml.Node, error) {
	if depth > MaxDepth {
		return nil, &Error{Line: p.line, Err: errTooDeep}
	}
	node.Kind = yaml.SequenceNode
	if opening == '{' {
		node.Kind = yaml.MappingNode
	}
	for p.decoder.More() {
		child, err := p.value(depth + 1)
		if err != nil {
			return nil, err
		}
		node.Content = append(node.Content, child)
	}
	_, err := p.decoder.Token()
	return node, err
}

// appendJSON writes a tree as compact JSON, keeping the order of keys.
func appendJSON(out []byte, node *yaml.Node) []byte {
	switch node.Kind {
	case yaml.MappingNode:
		out = append(out, '{')
		for i := 0; i < len(node.Content); i += 2 {
			if i > 0 {
				out = append(out, ',')
			}
			out = append(appendJSONString(out, node.Content[i].Value), ':')
			out = appendJSON(out, node.Content[i+1])
		}
		return append(out, '}')
	case yaml.SequenceNode:
		out = append(out, '[')
		for i, item := range node.Content {
			if i > 0 {
				out = append(out, ',')
			}
			out = appendJSON(out, item)
		}
		return append(out, ']')
	}
	switch {
	case isNull(node):
		return append(out, "null"...)
	case node.ShortTag() != tagString && json.Valid([]byte(node.Value)):
		return append(out, node.Value...)
	}
	return appendJSONString(out, node.Value)
}

func appendJSONString(out []byte, text string) []byte {
	buffer := bytes.NewBuffer(out)
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // A string always encodes, and a buffer takes every write.
	return bytes.TrimSuffix(buffer.Bytes(), []byte("\n"))
}
