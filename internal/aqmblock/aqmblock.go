// Package aqmblock resolves the aqm blocks of a configuration file, which inherit from one another.
package aqmblock

import (
	"errors"

	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// Type is aqm.Type, which this folder may not import.
type Type interface {
	~string
	SimulatorOnly() bool
}

// Layers is an aqm block with all that it inherits, as written and as resolved into an aqm.Config.
type Layers[C any, T Type] struct {
	node   *yaml.Node
	Type   T
	Config C
}

// With returns the layers with a block on top, or unchanged if block is nil. A block of another AQM type
// inherits nothing, because one AQM's gains are wrong for the next.
func (below Layers[C, T]) With(doc *yamlfile.Document, block *yaml.Node) (Layers[C, T], error) {
	if block == nil {
		return below, nil
	}
	if block.Kind == yaml.ScalarNode {
		key := &yaml.Node{Kind: yaml.ScalarNode, Value: "type"}
		block = &yaml.Node{Kind: yaml.MappingNode, Line: block.Line, Content: []*yaml.Node{key, block}}
	}
	above := Layers[C, T]{Type: below.Type}
	typeNode := yamlfile.Find(block, "type")
	if typeNode != nil {
		if err := doc.DecodeNode(typeNode, &above.Type); err != nil {
			return above, err
		}
		if above.Type.SimulatorOnly() {
			return above, yamlfile.At(typeNode, errors.New(string(above.Type)+" runs only in the simulator"))
		}
		if above.Type != below.Type {
			below.node = nil
		}
	}
	above.node = yamlfile.Merge(below.node, block)
	err := doc.DecodeNode(above.node, &above.Config)
	return above, err
}
