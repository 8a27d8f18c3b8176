package controlplane

import (
	"cmp"
	"path/filepath"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/aqmblock"
	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

type aqmLayers = aqmblock.Layers[aqm.Config, aqm.Type]

// formatVersion is the newest configuration format that this release reads.
const formatVersion = 1

// configFile is the shape of the file. It differs from Config in that settings
// are inherited, from the top level by switches and from those by their ports.
type configFile struct {
	Version        int           `yaml:"version"`
	Listen         string        `yaml:"listen"`
	ListenTLS      TLS           `yaml:"listen_tls"`
	ListenInsecure bool          `yaml:"listen_insecure"`
	StatsInterval  time.Duration `yaml:"stats_interval"`
	TakeoverAfter  time.Duration `yaml:"takeover_after"`
	Defaults       inherited     `yaml:",inline"`
	Switches       []*yaml.Node  `yaml:"switches,required"`
}

type inherited struct {
	DeviceID uint64         `yaml:"device_id"`
	Role     string         `yaml:"role"`
	Displace bool           `yaml:"displace"`
	TLS      TLS            `yaml:"tls"`
	Insecure bool           `yaml:"insecure"`
	Pipeline PipelinePolicy `yaml:"pipeline" enum:"install,attach,replace"`
	Program  string         `yaml:"program"`
	P4Info   string         `yaml:"p4info"`
	Rate     float64        `yaml:"rate" unit:"rate"`
	AQM      *yaml.Node     `yaml:"aqm"`
}

type switchEntry struct {
	Name          string       `yaml:"name"`
	Target        string       `yaml:"target,required"`
	Thrift        string       `yaml:"thrift"`
	Serve         string       `yaml:"serve"`
	ServeTLS      TLS          `yaml:"serve_tls"`
	ServeInsecure bool         `yaml:"serve_insecure"`
	Settings      inherited    `yaml:",inline"`
	Ports         []*yaml.Node `yaml:"ports,required"`
}

type portEntry struct {
	Ports units.PortRange    `yaml:"port,required"`
	Rate  float64            `yaml:"rate" unit:"rate"`
	Line  line.Encapsulation `yaml:",inline"`
	AQM   *yaml.Node         `yaml:"aqm"`
}

// LoadConfig reads a configuration file, in YAML or JSON, resolves every default
// and validates the result. Errors name the file, line and key. The warnings are
// about keys that have no effect, and gains that are unstable.
func LoadConfig(path string) (config Config, warnings []string, err error) {
	doc, err := yamlfile.Load(path)
	if err != nil {
		return Config{}, nil, err
	}
	l := loader{doc: doc, dir: filepath.Dir(path)}
	if config, err = l.config(); err != nil {
		return Config{}, nil, doc.Locate(err)
	}
	return config, append(doc.Warnings(), config.stabilityWarnings()...), nil
}

type loader struct {
	doc *yamlfile.Document
	// dir is where the file's relative paths start.
	dir string
}

func (l *loader) config() (Config, error) {
	var file configFile
	if err := l.doc.CheckVersion(formatVersion); err != nil {
		return Config{}, err
	}
	if err := l.doc.Decode(&file); err != nil {
		return Config{}, err
	}
	if err := l.checkSize(file.Switches); err != nil {
		return Config{}, err
	}
	defaults, err := aqmLayers{Type: aqm.DualPI2, Config: aqm.Default(aqm.DualPI2)}.With(l.doc, file.Defaults.AQM)
	if err != nil {
		return Config{}, err
	}
	config := Config{
		Listen: file.Listen, ListenTLS: l.tls(file.ListenTLS), ListenInsecure: file.ListenInsecure,
		StatsInterval: file.StatsInterval, TakeoverAfter: file.TakeoverAfter,
	}
	if strings.EqualFold(config.Listen, "off") {
		config.Listen = "off"
	}
	for _, node := range file.Switches {
		s, err := l.loadSwitch(node, file.Defaults, defaults)
		if err != nil {
			return Config{}, err
		}
		config.Switches = append(config.Switches, s)
	}
	config = config.withDefaults()
	return config, config.Validate()
}

func (l *loader) loadSwitch(node *yaml.Node, settings inherited, defaults aqmLayers) (Switch, error) {
	settings.AQM = nil
	entry := switchEntry{Settings: settings}
	if err := l.doc.DecodeNode(node, &entry); err != nil {
		return Switch{}, err
	}
	settings = entry.Settings
	s := Switch{
		Name: entry.Name, Target: strings.TrimSpace(entry.Target), Thrift: strings.ToLower(strings.TrimSpace(entry.Thrift)),
		DeviceID: settings.DeviceID, Role: settings.Role, TLS: l.tls(settings.TLS), Insecure: settings.Insecure,
		Displace: settings.Displace, Serve: strings.TrimSpace(entry.Serve), ServeTLS: l.tls(entry.ServeTLS), ServeInsecure: entry.ServeInsecure,
		Pipeline: settings.Pipeline, ProgramFile: l.path(settings.Program), P4InfoFile: l.path(settings.P4Info),
	}
	s.Thrift = cmp.Or(s.Thrift, ThriftAuto)
	defaults, err := defaults.With(l.doc, settings.AQM)
	if err != nil {
		return Switch{}, err
	}
	seen := map[uint32]bool{}
	for _, item := range entry.Ports {
		ports, err := l.loadPorts(item, settings.Rate, defaults, seen)
		if err != nil {
			return Switch{}, yamlfile.At(item, err)
		}
		s.Ports = append(s.Ports, ports...)
	}
	return s, nil
}

func (l *loader) portEntry(node *yaml.Node, rate float64) (portEntry, error) {
	entry := portEntry{Rate: rate}
	var target any = &entry
	if node.Kind == yaml.ScalarNode {
		target = &entry.Ports
	}
	err := l.doc.DecodeNode(node, target)
	return entry, err
}

// checkSize applies the limits before any aqm block is resolved, which is the slow part.
func (l *loader) checkSize(switches []*yaml.Node) error {
	if len(switches) > maxSwitches {
		return yamlfile.Invalid("switches", "more than the limit of %d switches", maxSwitches)
	}
	ports := 0
	for _, node := range switches {
		var s switchEntry
		if err := l.doc.DecodeNode(node, &s); err != nil {
			return err
		}
		for _, item := range s.Ports {
			entry, err := l.portEntry(item, 0)
			if err != nil {
				return err
			}
			ports += int(entry.Ports.Last-entry.Ports.First) + 1
			if ports > maxPorts {
				return yamlfile.At(item, errTooManyPorts)
			}
		}
	}
	return nil
}

func (l *loader) loadPorts(node *yaml.Node, rate float64, defaults aqmLayers, seen map[uint32]bool) ([]Port, error) {
	entry, err := l.portEntry(node, rate)
	if err != nil {
		return nil, err
	}
	resolved, err := defaults.With(l.doc, entry.AQM)
	if err != nil {
		return nil, err
	}
	var ports []Port
	for number := entry.Ports.First; number <= entry.Ports.Last; number++ {
		port := Port{Number: number, Rate: entry.Rate, AQM: resolved.Config}
		port.Overhead, port.MPU, port.Framing = entry.Line.Overhead, entry.Line.MPU, entry.Line.Framing
		if err := port.validate(seen); err != nil {
			return nil, err
		}
		ports = append(ports, port)
	}
	return ports, nil
}

func (l *loader) path(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(l.dir, path)
}

func (l *loader) tls(t TLS) TLS {
	return TLS{CA: l.path(t.CA), Cert: l.path(t.Cert), Key: l.path(t.Key), ServerName: t.ServerName}
}
