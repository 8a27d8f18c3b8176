package compat

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// edited is a tree in which one file has other contents.
type edited struct {
	fs.FS
	files fstest.MapFS
}

func (e edited) ReadFile(name string) ([]byte, error) {
	if e.files[name] != nil {
		return e.files.ReadFile(name)
	}
	return fs.ReadFile(e.FS, name)
}

func TestTheGateNoticesAChangedFile(t *testing.T) {
	t.Parallel()
	tree, before := os.DirFS(root), promises{}
	before.files(t, tree)
	for _, edit := range [][4]string{
		{"hw/registers.yaml", "offset: 0x104", "offset: 0x184", "register PROB"},
		{"hw/rtl/pi2_core.sv", "[11:0] s_axil_awaddr", "[12:0] s_axil_awaddr", "s_axil_awaddr"},
		{"hw/rtl/pi2_core.sv", "input logic aclk,", "input logic aclk,\n input logic enable,", "needs only"},
		{"p4/v1model/pi2.p4info.txtpb", `name: "step_range"`, `name: "step_width"`, "action pi2_set_step"},
		{"p4/tna/pi2.p4info.txtpb", "id: 3", "id: 4", "p4/tna"},
		{"deploy/pi2.schema.json", `"attach", `, "", "pipeline takes attach"},
		{"controlplane/status.go", `json:"sessions_lost"`, `json:"lost_sessions"`, "sessions_lost"},
	} {
		path, after := edit[0], promises{}
		text := strings.Replace(string(read(t, tree, path)), edit[1], edit[2], 1)
		after.files(t, edited{tree, fstest.MapFS{path: {Data: []byte(text)}}})
		assert.Contains(t, strings.Join(before.brokenBy(after), "\n"), edit[3], path)
	}
}

func TestTheGateTellsABreakOfGoCodeFromAnAddition(t *testing.T) {
	const released = "package p; const Max = 4; type I interface{ M() }; type T struct{ A int `json:\"a\"` }; " +
		"func (T) Get() int { return 0 }; func New(n int) *T { return nil }"
	describe := func(source string, promised promises) promises {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, "p.go", source, 0)
		require.NoError(t, err)
		pkg, err := new(types.Config).Check(module+"/p", files, []*ast.File{file}, nil)
		require.NoError(t, err)
		p := promises{}
		p.goAPI([]*types.Package{pkg}, promised)
		return p
	}
	promised := describe(released, nil)
	for _, c := range []struct {
		from, to string
		breaks   bool
	}{
		{"func New", "func Make", true}, {"n int", "n int64", true}, {"n int", "n ...int", true}, {"= 4", "= 5", true},
		{"M()", "M(); N()", true}, {"(T) Get", "(*T) Get", true}, {`"a"`, `"b"`, true}, {"A int", "B []int; A int", true},
		{"n int", "count int", false}, {"A int", "B int; A int", false}, {"type T struct", "type T = Moved; type Moved struct", false},
	} {
		broken := promised.brokenBy(describe(strings.Replace(released, c.from, c.to, 1), promised))
		assert.Equal(t, c.breaks, len(broken) > 0, "%s to %s: %v", c.from, c.to, broken)
	}
}
