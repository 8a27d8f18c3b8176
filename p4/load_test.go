package p4_test

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/p4"
)

func TestP4InfoIsFoundUnderTheUsualNamesInEveryFormat(t *testing.T) {
	built := p4.V1Model()
	want, err := built.Info()
	require.NoError(t, err)
	wire, err := proto.Marshal(want)
	require.NoError(t, err)
	asJSON, err := protojson.Marshal(want)
	require.NoError(t, err)
	marked := func(text []byte) []byte { return append([]byte("\ufeff"), text...) }
	wide := []byte{0xff, 0xfe} // as PowerShell redirects
	for _, b := range bytes.ReplaceAll(built.P4Info, []byte("\n"), []byte("\r\n")) {
		wide = append(wide, b, 0)
	}
	for name, content := range map[string][]byte{
		"x.p4.p4info.txtpb": built.P4Info, "x.p4info.txt": marked(built.P4Info), "x_p4rt.txt": built.P4Info, "x.p4info": wide,
		"x.p4info.bin": wire, "x.p4info.json": marked(asJSON), "p4info.txt": asJSON,
	} {
		t.Chdir(t.TempDir())
		require.NoError(t, os.WriteFile("x.json", marked(built.Config), 0o600))
		require.NoError(t, os.WriteFile(name, content, 0o600))
		program, err := p4.Load("x.json")
		require.NoError(t, err, name)
		got, err := program.Info()
		require.NoError(t, err)
		assert.True(t, proto.Equal(want, got), name)
		assert.True(t, json.Valid(program.Config))
	}
	_, err = p4.LoadFiles("x.json", "x.json")
	assert.ErrorContains(t, err, "x.json: not P4Info")
}
