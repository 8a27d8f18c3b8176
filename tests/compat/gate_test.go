package compat

import (
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/p4"
)

const (
	module = "github.com/pi2-aqm/pi2"
	root   = "../.."
)

// promises is a set of lines, each of which somebody's program may rely on.
type promises map[string]bool

func (p promises) add(format string, args ...any) { p[fmt.Sprintf(format, args...)] = true }

// brokenBy lists what is promised and not offered.
func (p promises) brokenBy(offer promises) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(p)), func(line string) bool { return offer[line] })
}

func linesOf(text []byte) promises {
	p := promises{}
	for line := range strings.Lines(string(text)) {
		p[strings.TrimRight(line, "\r\n")] = true
	}
	return p
}

// offered describes this tree, but for its Go API.
func offered(t *testing.T) promises {
	p, tree := promises{}, os.DirFS(root)
	p.commands(t)
	p.served(t, tree)
	p.files(t, tree)
	return p
}

func read(t *testing.T, tree fs.FS, path string) []byte {
	t.Helper()
	data, err := fs.ReadFile(tree, path)
	require.NoError(t, err)
	return data
}

func output(t *testing.T, name string, args ...string) []byte {
	t.Helper()
	var log bytes.Buffer
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir, cmd.Stderr = root, &log
	out, err := cmd.Output()
	require.NoError(t, err, "%v: %s", cmd.Args, &log)
	return out
}

// eachRelease runs a test for the folder of each recorded release.
func eachRelease(t *testing.T, test func(t *testing.T, folder string)) {
	records, err := filepath.Glob("testdata/*/promises.txt")
	require.NoError(t, err)
	require.NotEmpty(t, records)
	for _, record := range records {
		folder := filepath.Dir(record)
		t.Run(filepath.Base(folder), func(t *testing.T) { test(t, folder) })
	}
}

func TestEveryPromiseOfEveryReleaseIsKept(t *testing.T) {
	testenv.Slow(t)
	if testing.Short() {
		t.Skip("builds pi2, and gains nothing from the race detector")
	}
	t.Parallel()
	offer, packages := offered(t), publicPackages(t)
	eachRelease(t, func(t *testing.T, folder string) {
		promised, offer := linesOf(read(t, os.DirFS(folder), "promises.txt")), maps.Clone(offer)
		offer.goAPI(packages, promised)
		for _, line := range promised.brokenBy(offer) {
			t.Errorf("gone or changed: %s", line)
		}
	})
}

var record = flag.String("record", "", "record this tree as the release of this `name`")

func TestRecord(t *testing.T) {
	if *record == "" {
		t.Skip("make record-release runs it")
	}
	offer := offered(t)
	offer.goAPI(publicPackages(t), nil)
	writes, err := prototext.MarshalOptions{Multiline: true}.Marshal(tableWrites(t))
	require.NoError(t, err)

	folder := filepath.Join("testdata", *record)
	require.NoError(t, os.Mkdir(folder, 0o755), "a record is never rewritten")
	for name, data := range map[string][]byte{
		"promises.txt":        []byte(strings.Join(slices.Sorted(maps.Keys(offer)), "\n") + "\n"),
		"pi2.json.gz":         p4.V1Model().Config,
		"pi2.p4info.txtpb.gz": p4.V1Model().P4Info,
		"writes.txtpb.gz":     writes,
		"router.p4":           read(t, os.DirFS(root), "p4/examples/router/router.p4"),
	} {
		if filepath.Ext(name) == ".gz" {
			var packed bytes.Buffer
			packer := gzip.NewWriter(&packed)
			_, err := packer.Write(data)
			require.NoError(t, err)
			require.NoError(t, packer.Close())
			data = packed.Bytes()
		}
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), data, 0o644))
	}
}
