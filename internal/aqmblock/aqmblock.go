// Package aqmblock resolves the aqm blocks of a configuration file, which inherit from one another.
package aqmblock

import (
	"errors"

	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// Layers is an aqm block with all that it inherits, as written and as resolved.
type Layers struct {
	node   *yaml.Node
	Config aqm.Config
}

// Default is what the outermost block inherits.
func Default() Layers { return Layers{Config: aqm.Default(aqm.DualPI2)} }

// With lays a block, which may be nil, over what it inherits. A block of another type starts
// afresh, because one AQM's gains are wrong for the next.
func (below Layers) With(doc *yamlfile.Document, block *yaml.Node) (Layers, error) {
	if block == nil {
		return below, nil
	}
	if block.Kind == yaml.ScalarNode {
		key := &yaml.Node{Kind: yaml.ScalarNode, Value: "type"}
		block = &yaml.Node{Kind: yaml.MappingNode, Line: block.Line, Content: []*yaml.Node{key, block}}
	}
	typeNode := yamlfile.Find(block, "type")
	if typeNode != nil {
		named := below.Config.Type
		if err := doc.DecodeNode(typeNode, &named); err != nil {
			return Layers{}, err
		}
		if named.SimulatorOnly() {
			return Layers{}, yamlfile.At(typeNode, errors.New(string(named)+" runs only in the simulator"))
		}
		if named != below.Config.Type {
			below.node = nil
		}
	}
	above := Layers{node: yamlfile.Merge(below.node, block)}
	err := doc.DecodeNode(above.node, &above.Config)
	return above, err
}
