// Package p4 holds the data plane's P4 sources and embeds what p4c made of them, so
// that nobody needs the compiler to start.
package p4

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// CPUPort is the port on which the v1model program meets its controller.
const CPUPort = 510

// maxFileSize bounds what Load reads; a large switch program is a few megabytes.
const maxFileSize = 256 << 20

var (
	//go:embed v1model/pi2.json
	v1modelConfig []byte
	//go:embed v1model/pi2.p4info.txtpb
	v1modelInfo []byte
	//go:embed v1model/sources.sha256
	v1modelSums []byte
)

// Program is a compiled P4 program.
type Program struct {
	// Config is the target's device configuration: for v1model, bmv2 JSON.
	Config []byte
	// P4Info describes the program's run-time interface, in protobuf's text, binary or JSON format.
	P4Info []byte
}

// V1Model returns the built-in program for bmv2, the embedded switch and the simulator.
func V1Model() Program {
	return Program{Config: bytes.Clone(v1modelConfig), P4Info: bytes.Clone(v1modelInfo)}
}

// SourceHash identifies the sources of the built-in program: it is the SHA-256 of
// v1model/sources.sha256, which lists the hash of each.
func SourceHash() string {
	sum := sha256.Sum256(v1modelSums)
	return hex.EncodeToString(sum[:])
}

// Load reads a device configuration, such as x.json, and the P4Info beside it:
// x.p4info.txtpb, x.p4.p4info.txtpb or another of the usual names.
func Load(path string) (Program, error) { return LoadFiles(path, "") }

// LoadFiles is Load with the P4Info's path, unless that is empty. Without configPath it
// reads the P4Info alone.
func LoadFiles(configPath, p4infoPath string) (program Program, err error) {
	if filepath.Ext(configPath) == ".p4" {
		return Program{}, fmt.Errorf("%s is P4 source: compile it with "+
			"`p4c-bm2-ss %[1]s -o x.json --p4runtime-files x.p4info.txtpb` and pass x.json", configPath)
	}
	if configPath != "" || p4infoPath == "" {
		if program.Config, err = readFile(configPath); err != nil {
			return Program{}, err
		}
		// JSON that an editor has saved again. A chip's binary configuration stays as it is.
		if !json.Valid(program.Config) {
			if text, err := yamlfile.Text(program.Config); err == nil && json.Valid(text) {
				program.Config = text
			}
		}
	}
	if p4infoPath == "" {
		if p4infoPath, err = findP4Info(configPath); err != nil {
			return Program{}, err
		}
	}
	if program.P4Info, err = readFile(p4infoPath); err != nil {
		return Program{}, err
	}
	if len(bytes.TrimSpace(program.P4Info)) == 0 {
		return Program{}, fmt.Errorf("%s is empty", p4infoPath)
	}
	if _, err := program.Info(); err != nil {
		return Program{}, fmt.Errorf("%s: %w", p4infoPath, err)
	}
	return program, nil
}

func findP4Info(configPath string) (string, error) {
	stem := strings.TrimSuffix(configPath, filepath.Ext(configPath))
	for _, name := range []string{stem + ".p4info", stem + ".p4.p4info", stem + "_p4info", stem + "-p4info", stem + "_p4rt", filepath.Join(filepath.Dir(stem), "p4info")} {
		for _, ending := range []string{".txtpb", ".txt", ".pb.txt", ".pbtxt", ".textproto", "", ".binpb", ".bin", ".pb", ".json"} {
			if file, err := os.Stat(name + ending); err == nil && !file.IsDir() {
				return name + ending, nil
			}
		}
	}
	return "", fmt.Errorf("%s has no P4Info beside it: name one with --p4info, or compile with `--p4runtime-files %s.p4info.txtpb`", configPath, stem)
}

func readFile(path string) ([]byte, error) {
	// Opening a pipe could wait for ever.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err == nil && len(data) > maxFileSize {
		return nil, fmt.Errorf("%s is larger than %d MiB", path, maxFileSize>>20)
	}
	return data, err
}

// Info parses the P4Info. It ignores fields from later versions of P4Runtime, which p4c writes.
func (p Program) Info() (*configv1.P4Info, error) {
	info := &configv1.P4Info{}
	text, err := yamlfile.Text(p.P4Info)
	switch {
	case err != nil:
		if proto.Unmarshal(p.P4Info, info) == nil && (info.GetPkgInfo() != nil || len(info.GetTables()) > 0) {
			return info, nil
		}
	case !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")):
		err = prototext.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(text, info)
	case bytes.Contains(text, []byte(`"header_types"`)):
		err = errors.New("it is the JSON for bmv2")
	default:
		err = protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(text, info)
	}
	if err != nil {
		return nil, fmt.Errorf("not P4Info in text, binary or JSON format: %w", err)
	}
	return info, nil
}

// Cookie is the P4Runtime cookie under which the program is installed. It is never 0.
func (p Program) Cookie() uint64 {
	hash := sha256.New()
	hash.Write(p.Config)
	hash.Write(p.P4Info)
	return binary.BigEndian.Uint64(hash.Sum(nil)) | 1
}
