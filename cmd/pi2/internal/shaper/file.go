package shaper

import (
	"fmt"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/aqmblock"
	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

type aqmLayers = aqmblock.Layers[aqm.Config, aqm.Type]

// formatVersion is the newest format that this release reads.
const formatVersion = 1

// file is Config as it is written. Its ports inherit Line and AQM.
type file struct {
	Version int                `yaml:"version"`
	Servers Servers            `yaml:",inline"`
	Line    line.Encapsulation `yaml:",inline"`
	AQM     *yaml.Node         `yaml:"aqm"`
	Ports   []*yaml.Node       `yaml:"ports,required"`
}

// Load reads and validates a file. Errors name the file, line and key. The warnings are about keys that have no effect.
func Load(path string) (config Config, warnings []string, err error) {
	doc, err := yamlfile.Load(path)
	if err != nil {
		return config, nil, err
	}
	config, warnings, err = read(doc)
	return config, append(doc.Warnings(), warnings...), doc.Locate(err)
}

func read(doc *yamlfile.Document) (config Config, warnings []string, err error) {
	var top file
	if err := doc.CheckVersion(formatVersion); err != nil {
		return config, nil, err
	}
	if err := doc.Decode(&top); err != nil {
		return config, nil, err
	}
	if err := top.Line.Validate(); err != nil {
		return config, nil, err
	}
	inherited, err := aqmLayers{Type: aqm.DualPI2, Config: aqm.Default(aqm.DualPI2)}.With(doc, top.AQM)
	if err != nil {
		return config, nil, err
	}
	config = Config{Version: formatVersion, Servers: top.Servers.resolve(filepath.Dir(doc.Name())), Controlled: true}
	for _, node := range top.Ports {
		port, err := readPort(doc, node, top.Line, inherited)
		if err != nil {
			return config, nil, yamlfile.At(node, err)
		}
		config.Ports = append(config.Ports, port)
		for _, key := range []string{"aqm", "overhead", "mpu", "framing"} {
			if port.Rate == 0 && yamlfile.Find(node, key) != nil {
				warnings = append(warnings, doc.Locate(yamlfile.At(node, yamlfile.Invalid(key, "has no effect without a rate"))).Error())
			}
		}
	}
	return config, warnings, config.Validate()
}

func readPort(doc *yamlfile.Document, node *yaml.Node, encapsulation line.Encapsulation, inherited aqmLayers) (Port, error) {
	// This AQM field hides Port.AQM, so the block stays unparsed until it is merged with the one that it
	// inherits.
	entry := struct {
		AQM  *yaml.Node `yaml:"aqm"`
		Port Port       `yaml:",inline"`
	}{Port: Port{Line: encapsulation}}
	if err := doc.DecodeNode(node, &entry); err != nil {
		return Port{}, err
	}
	port := entry.Port
	port.Interface = strings.TrimSpace(port.Interface)
	layers, err := inherited.With(doc, entry.AQM)
	switch {
	case err != nil:
		return port, err
	case port.Rate != 0:
		port.AQM = &layers.Config
	case yamlfile.Find(node, "rate") != nil:
		// A script that failed to work a rate out must not lift the limit.
		return port, yamlfile.Within("rate", fmt.Errorf("must be from %v to %v; leave the key out for no limit", minRate, maxRate))
	default:
		port.Line = line.Encapsulation{}
	}
	return port, nil
}

// resolve makes the paths relative to the file's folder.
func (s Servers) resolve(folder string) Servers {
	for _, path := range []*string{&s.TLS.CA, &s.TLS.Cert, &s.TLS.Key} {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(folder, *path)
		}
	}
	s.Listen, s.Status = strings.ToLower(strings.TrimSpace(s.Listen)), strings.ToLower(strings.TrimSpace(s.Status))
	return s
}
