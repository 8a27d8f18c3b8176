package tofino

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/genproto/googleapis/rpc/code"
	spb "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrttest"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// These tests hold the agent and the stand-in against things that are not ours.

// sde returns a path in the source of the SDE's BF Runtime.
func sde(t *testing.T, path string) string {
	var missing error
	if os.Getenv("PI2_SDE") == "" {
		missing = errors.New("set PI2_SDE to a checkout of p4lang/open-p4studio")
	}
	testenv.Need(t, "sde", missing)
	return filepath.Join(os.Getenv("PI2_SDE"), "pkgsrc/bf-drivers/src/bf_rt", path)
}

func run(t *testing.T, command *exec.Cmd) []byte {
	command.Stderr = t.Output()
	output, err := command.Output()
	require.NoError(t, err, "%s", command)
	return output
}

func contents(t *testing.T, path string) []byte {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

// googleProtos writes the descriptors that the SDE's protocol imports, and returns protoc's flag for them.
func googleProtos(t *testing.T) string {
	set := &descriptorpb.FileDescriptorSet{}
	for _, file := range []protoreflect.FileDescriptor{anypb.File_google_protobuf_any_proto, spb.File_google_rpc_status_proto, code.File_google_rpc_code_proto} {
		set.File = append(set.File, protodesc.ToFileDescriptorProto(file))
	}
	data, err := proto.Marshal(set)
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "google.pb")
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return "--descriptor_set_in=" + path
}

func TestOurMessagesAreAPartOfTheSDEs(t *testing.T) {
	folder, out := sde(t, "proto"), filepath.Join(t.TempDir(), "real.pb")
	protoc := testenv.Tool(t, "sde", "protoc")
	run(t, exec.CommandContext(t.Context(), protoc, googleProtos(t), "-I", folder, "--include_imports", "-o", out, "bfruntime.proto"))
	var set descriptorpb.FileDescriptorSet
	require.NoError(t, proto.Unmarshal(contents(t, out), &set))
	files, err := protodesc.NewFiles(&set)
	require.NoError(t, err)
	theirs := func(ours protoreflect.Descriptor) protoreflect.Descriptor {
		found, err := files.FindDescriptorByName(ours.FullName())
		require.NoError(t, err, ours.FullName())
		return found
	}

	wire := func(field protoreflect.FieldDescriptor) []any {
		return []any{field.Number(), field.Kind(), field.Cardinality(), field.HasPresence(), protodesc.ToFieldDescriptorProto(field).GetTypeName()}
	}
	var compare func(protoreflect.MessageDescriptors)
	compare = func(messages protoreflect.MessageDescriptors) {
		for i := range messages.Len() {
			message := messages.Get(i)
			theirs(message)
			compare(message.Messages())
			for j := range message.Fields().Len() {
				field := message.Fields().Get(j)
				assert.Equal(t, wire(theirs(field).(protoreflect.FieldDescriptor)), wire(field), field.FullName())
				for k := 0; field.Enum() != nil && k < field.Enum().Values().Len(); k++ {
					value := field.Enum().Values().Get(k)
					assert.Equal(t, theirs(value).(protoreflect.EnumValueDescriptor).Number(), value.Number(), value.FullName())
				}
			}
		}
	}
	compare(bfrtpb.File_bfrt_proto.Messages())

	service := bfrtpb.File_bfrt_proto.Services().Get(0)
	assert.EqualValues(t, bfrtpb.Service, service.FullName())
	call := func(method protoreflect.MethodDescriptor) []any {
		return []any{method.Input().FullName(), method.Output().FullName(), method.IsStreamingClient(), method.IsStreamingServer()}
	}
	for i := range service.Methods().Len() {
		method := service.Methods().Get(i)
		assert.Equal(t, call(theirs(method).(protoreflect.MethodDescriptor)), call(method))
	}
}

// fixedJSON joins the SDE's JSON for the traffic manager and for ports, as its server does.
func fixedJSON(t *testing.T, chip string) []byte {
	var all struct {
		Tables []json.RawMessage `json:"tables"`
	}
	for _, name := range []string{"bf_rt_tm", "bf_rt_port"} {
		earlier := all.Tables
		all.Tables = nil
		require.NoError(t, json.Unmarshal(contents(t, sde(t, name+"/"+name+"_"+chip+".json")), &all))
		all.Tables = append(earlier, all.Tables...)
	}
	text, err := json.Marshal(all)
	require.NoError(t, err)
	return text
}

// requirePartOf checks that each table of ours is in theirs, with the same key, and with at
// least the same actions and fields.
func requirePartOf(t *testing.T, ours, theirs []byte) {
	part, err := bfrt.ParseSchema(ours)
	require.NoError(t, err)
	whole, err := bfrt.ParseSchema(theirs)
	require.NoError(t, err)
	shapes := func(fields []bfrt.Field) (all []bfrt.Field) {
		for _, field := range fields {
			all = append(all, bfrt.Field{Name: field.Name, Type: field.Type})
		}
		return all
	}
	require.NotEmpty(t, part.Tables)
	for _, table := range part.Tables {
		other, err := whole.Find(table.Name)
		require.NoError(t, err)
		assert.ElementsMatch(t, shapes(other.Key), shapes(table.Key), table.Name)
		assert.Subset(t, shapes(other.Data), shapes(table.Data), table.Name)
		if table.Type != "Fixed" {
			assert.Equal(t, []any{other.Name, other.Type, other.Size}, []any{table.Name, table.Type, table.Size})
		}
		for _, action := range table.Actions {
			at := slices.IndexFunc(other.Actions, func(a bfrt.Action) bool { return a.Name == action.Name })
			require.GreaterOrEqual(t, at, 0, action.Name)
			assert.Equal(t, other.Actions[at].Scope, action.Scope, action.Name)
			assert.ElementsMatch(t, shapes(other.Actions[at].Data), shapes(action.Data), action.Name)
		}
	}
}

// exercise has the agent use every table and field that it knows, and leaves two packets in L.
func exercise(t *testing.T, options bfrttest.Options) (*rig, *driver.Device) {
	r := newRig(t, options).start(t)
	r.wire(t)
	device := r.drive(t)
	require.NoError(t, device.Configure(t.Context(), []binding.Port{dualPI2(8, 1e9)}, nil))
	require.NoError(t, device.Configure(t.Context(), []binding.Port{dualPI2(port, 40e6)}, []uint32{8}))
	require.NoError(t, device.SetProb(t.Context(), port, 0))
	r.locked(func() {
		r.send(binding.L, 3)
		r.depart(5 * ms)
	})
	reading := read(t, device)
	assert.Equal(t, []uint64{5_000_000<<32 | 5_000_000, sentCells<<32 | 2*frameCells}, []uint64{reading.Queue[binding.L], reading.Cells[binding.L]})
	counts, err := device.Counters(t.Context(), port)
	require.NoError(t, err)
	assert.Equal(t, []uint64{3, 1514, 1}, []uint64{counts.L.Admitted, counts.L.ForwardedBytes, counts.L.Delay.Count()})
	ports, err := device.Ports(t.Context())
	require.NoError(t, err)
	assert.Contains(t, ports, uint32(port))
	return r, device
}

func TestAgentWorksByTheSDEsJSONForTheTrafficManager(t *testing.T) {
	for _, chip := range []string{"tf1", "tf2"} {
		fixed := fixedJSON(t, chip)
		requirePartOf(t, bfrttest.FixedJSON(chip), fixed)
		exercise(t, bfrttest.Options{Fixed: fixed})
	}
}

func TestAgentWorksByTheJSONThatTheCompilerWrites(t *testing.T) {
	compiler := testenv.Tool(t, "tofino", "p4c-barefoot")
	for chip, arch := range map[string]string{"tofino": "tna", "tofino2": "t2na"} {
		folder := t.TempDir()
		path := filepath.Join(folder, "bf-rt.json")
		run(t, exec.CommandContext(t.Context(), compiler, "../../../../p4/tna/pi2.p4", "--target", chip, "--arch", arch,
			"--Wdisable", "--skip-compilation", "pipe", "-o", folder, "--bf-rt-schema", path))
		written := contents(t, path)
		requirePartOf(t, bfrttest.ProgramJSON(bfrttest.Info(t), "pipe."), written)
		exercise(t, bfrttest.Options{Programs: map[string][]byte{"pi2": written}})
	}
}

func TestSDEsPythonClientReadsAndWritesTheStandInBesideTheAgent(t *testing.T) {
	folder := t.TempDir()
	require.NoError(t, os.CopyFS(filepath.Join(folder, "bfrt_grpc"), os.DirFS(sde(t, "bfruntime_grpc_client/python"))))
	python := func(arguments ...string) *exec.Cmd {
		command := exec.CommandContext(t.Context(), "python3", arguments...)
		command.Env = append(os.Environ(), "PYTHONPATH="+folder+":"+filepath.Join(folder, "bfrt_grpc"), "no_proxy=127.0.0.1")
		return command
	}
	if err := python("-c", "import grpc, grpc_tools, six").Run(); err != nil {
		testenv.Need(t, "sde", errors.New("python3 lacks grpcio, grpcio-tools or six"))
	}
	protoc, stubs := testenv.Tool(t, "sde", "protoc"), filepath.Join(folder, "bfrt_grpc")
	run(t, exec.CommandContext(t.Context(), protoc, googleProtos(t), "--python_out", folder, "google/rpc/status.proto", "google/rpc/code.proto"))
	run(t, exec.CommandContext(t.Context(), protoc, googleProtos(t), "-I", sde(t, "proto"), "--include_imports", "-o", folder+"/all.pb", "--python_out", stubs, "bfruntime.proto"))
	run(t, python("-c", "import sys, grpc_tools.protoc as p; sys.exit(p.main(sys.argv))",
		"--descriptor_set_in", folder+"/all.pb", "--grpc_python_out", stubs, "bfruntime.proto"))

	r, device := exercise(t, bfrttest.Options{Fixed: fixedJSON(t, "tf1")})
	assert.JSONEq(t, `{
		"refusal": 6, "wires": [266, 392], "watchdog": 128000000, "waits": [0, 0, 5000000, 0], "admitted": 3,
		"weight": 90, "limit": "DISABLE", "usage": 40, "rate": 40000
	}`, string(run(t, python("testdata/client.py", r.Address))))
	reading, err := device.Reading(t.Context(), port, binding.FieldProb)
	require.NoError(t, err)
	assert.InDelta(t, 0.25, binding.Prob(reading.Prob), 0)
}
