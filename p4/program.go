// Package p4 holds the data plane's P4 sources and embeds what p4c made of them, so
// that nobody needs the compiler to start.
package p4

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"google.golang.org/protobuf/encoding/prototext"
)

// CPUPort is the port on which the v1model program meets its controller.
const CPUPort = 510

// maxFileSize bounds what Load reads; a large switch program is a few megabytes.
const maxFileSize = 64 << 20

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
	// P4Info describes the program's run-time interface, in protobuf text format.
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
// x.p4info.txtpb or x.p4info.txt.
func Load(path string) (Program, error) {
	if filepath.Ext(path) == ".p4" {
		return Program{}, fmt.Errorf("%s is P4 source: compile it with "+
			"`p4c-bm2-ss %[1]s -o x.json --p4runtime-files x.p4info.txtpb` and pass x.json", path)
	}
	config, err := readFile(path)
	if err != nil {
		return Program{}, err
	}
	stem := strings.TrimSuffix(path, filepath.Ext(path))
	for _, infoPath := range []string{stem + ".p4info.txtpb", stem + ".p4info.txt"} {
		info, err := readFile(infoPath)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return Program{}, err
		}
		program := Program{Config: config, P4Info: info}
		if _, err := program.Info(); err != nil {
			return Program{}, fmt.Errorf("%s: %w", infoPath, err)
		}
		return program, nil
	}
	return Program{}, fmt.Errorf("%s has no P4Info beside it: compile with `--p4runtime-files %s.p4info.txtpb`", path, stem)
}

func readFile(path string) ([]byte, error) {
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
	if err := (prototext.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(p.P4Info, info); err != nil {
		return nil, fmt.Errorf("not P4Info in text format: %w", err)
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
