package netlab_test

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

func TestAnIsolatedTestIsRootOfAnEmptyNetwork(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	assert.Equal(t, 0, os.Geteuid())
	assert.Equal(t, 1, os.Getpid())
	interfaces, err := net.Interfaces()
	require.NoError(t, err)
	for _, iface := range interfaces {
		assert.Equal(t, iface.Name == "lo", iface.Flags&net.FlagUp != 0, iface.Name)
	}
}

func TestTheHostsNetworkIsNeverChanged(t *testing.T) {
	assert.ErrorContains(t, netlab.Veth(netlab.End{Name: "a"}, netlab.End{Name: "b"}), "started by Isolate")
	_, err := netlab.StartBmv2(t.Context(), nil)
	assert.ErrorContains(t, err, "started by Isolate")
}

func TestAVethPairCarriesOnlyWhatItIsGiven(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	far, err := netlab.NewNamespace()
	require.NoError(t, err)
	require.NoError(t, netlab.Veth(netlab.End{Name: "near"}, netlab.End{Name: "far", In: far}))
	out, err := netlab.OpenPacketSocket("near")
	require.NoError(t, err)
	var in *netlab.PacketSocket
	require.NoError(t, far.Do(func() (err error) {
		in, err = netlab.OpenPacketSocket("far")
		return err
	}))
	batch, err := netlab.NewBatch(in, 8, 100)
	require.NoError(t, err)

	frame := bytes.Repeat([]byte{0x42}, 60)
	_, err = out.Write(frame)
	require.NoError(t, err)
	messages, err := batch.Read()
	require.NoError(t, err)
	require.Len(t, messages, 1)
	assert.Equal(t, frame, messages[0].Data)
	assert.WithinDuration(t, time.Now(), messages[0].Arrived, 5*time.Second)

	// IPv6 would have announced itself by now.
	time.Sleep(200 * time.Millisecond)
	frames, err := far.Frames("far")
	require.NoError(t, err)
	assert.Equal(t, netlab.Frames{Received: 1}, frames)
}

// The test's copy starts a grandchild that no parent-death signal protects. All three
// hold the pipe, which therefore ends only when all three have.
func TestNothingOutlivesAKilledParent(t *testing.T) {
	const variable = "PI2_TEST_PARENT"
	self := "-test.run=^" + t.Name() + "$"
	switch {
	case netlab.Purpose() != "":
		grandchild := exec.Command("sh", "-c", "echo ready; sleep 60")
		grandchild.Stdout = os.Stdout
		require.NoError(t, grandchild.Run())
	case os.Getenv(variable) != "":
		child := netlab.Self("child", self)
		child.Stdout = os.Stdout
		process, err := netlab.Isolate(child)
		require.NoError(t, err)
		require.NoError(t, process.Wait())
	default:
		testenv.Need(t, "netns", netlab.Available())
		reader, writer, err := os.Pipe()
		require.NoError(t, err)
		cmd := exec.Command("/proc/self/exe", self)
		cmd.Env, cmd.Stdout = append(os.Environ(), variable+"=1"), writer
		parent, err := netlab.Start(cmd)
		require.NoError(t, err)
		require.NoError(t, writer.Close())
		require.NoError(t, reader.SetReadDeadline(time.Now().Add(30*time.Second)))
		line, err := bufio.NewReader(reader).ReadString('\n')
		require.NoError(t, err)
		require.Equal(t, "ready\n", line)

		parent.Kill()
		_, err = io.ReadAll(reader)
		assert.NoError(t, err, "a descendant still holds the pipe")
	}
}

func TestAMissingBmv2IsNamedWithTheRemedy(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := netlab.FindBmv2()
	assert.ErrorContains(t, err, "simple_switch_grpc is not on PATH: install bmv2")
}

func TestABmv2ThatDiesAtStartIsReportedWithItsLastWords(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	dir := t.TempDir()
	script := "#!/bin/sh\n[ \"$1\" = --help ] && echo --notifications-addr arg\necho \"cannot use $*\" >&2\nexit 3\n"
	require.NoError(t, os.WriteFile(filepath.Join(dir, netlab.Bmv2Binary), []byte(script), 0o700))
	t.Setenv("PATH", dir)
	_, err := netlab.StartBmv2(t.Context(), map[uint32]string{1: "a"})
	assert.ErrorContains(t, err, "exit status 3")
	assert.ErrorContains(t, err, "--interface 1@a --notifications-addr inproc://pi2 -- ")
}
