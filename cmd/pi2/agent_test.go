package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrttest"
	"github.com/pi2-aqm/pi2/hw/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
	"github.com/pi2-aqm/pi2/internal/transport/transporttest"
)

func TestAgentRefusesBadFlagsAndDevicesByName(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("blank", make([]byte, 8192), 0o600))
	for arguments, want := range map[string]struct {
		status int
		says   string
	}{
		"":                                       {exitUsage, "no core is attached"},
		"--port 0=model":                         {exitUsage, "from 1 to 509"},
		"--port 1=":                              {exitUsage, "the device is missing"},
		"--port 1=blank@far":                     {exitUsage, "must be a number"},
		"--port 1=blank --port 2=blank@0":        {exitUsage, "another port has this core"},
		"--port 1=blank --rate 2=1gbit":          {exitUsage, "port 2 has a rate"},
		"--port 1=blank --overhead 38":           {exitUsage, "without --rate"},
		"--port 1=blank --listen nonsense":       {exitUsage, "nonsense"},
		"--bfrt 50052":                           {exitUsage, "is not an address like"},
		"--bfrt 0.0.0.0:1":                       {exitUsage, "BF Runtime has no TLS"},
		"--bfrt localhost:1 --rate 1=1gbit":      {exitUsage, "--rate is for the FPGA core"},
		"--port 1=blank --leave-traffic-manager": {exitUsage, "no effect without --bfrt"},
		"--port 1=absent":                        {exitFailed, "absent: no such file"},
		"--port 1=blank@0x1000":                  {exitFailed, "blank: no pi2 core is there"},
		"--port 1=blank@0x2000":                  {exitFailed, "too few"},
	} {
		status, _, stderr := commandLine(t, append([]string{"agent"}, strings.Fields(arguments)...)...)
		assert.Equal(t, want.status, status, arguments)
		assert.Contains(t, stderr, want.says, arguments)
	}
}

func TestADevicePathMayHaveAnAtSignOfItsOwn(t *testing.T) {
	path := filepath.Join("/sys/devices/pcie@fd0e0000", "resource0")
	for text, want := range map[string]coreAddress{path: {path, 0}, path + "@0x2000": {path, 0x2000}} {
		got, err := parseCoreAddress(text)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestControlDrivesTwoRTLCoresThroughTheAgentOverMutualTLS(t *testing.T) {
	rtltest.Start(t, rtlmodel.Standard) // so that building is not on the clock
	server, client := transporttest.Mutual(t)
	agent := inBackground(t, "agent", "--port", "1=model", "--port", "7=model", "--rate", "7=1gbit", "--listen", "127.0.0.1:0",
		"--tls-cert", server.Cert, "--tls-key", server.Key, "--tls-ca", server.CA)
	address := agent.await(t, `(?s)port 7: 512 bits at 250 MHz.*P4Runtime on (\S+)\n`)
	control := inBackground(t, "control", "--target", address, "--port", "1", "--port", "7", "--listen", "127.0.0.1:0",
		"--tls-cert", client.Cert, "--tls-key", client.Key, "--tls-ca", client.CA)
	from := control.await(t, listeningAt)
	require.Eventually(t, func() bool {
		ports := portsOf(t, "--from", from)
		return len(ports) == 2 && ports[0].Sampled && ports[1].Sampled
	}, time.Minute, 20*time.Millisecond, "%s", control)
}

func TestAgentAndControlWarnOfAnRTLBufferThatCannotHoldTheTarget(t *testing.T) {
	rtltest.Start(t, rtlmodel.Standard)
	agent := inBackground(t, "agent", "--port", "1=model", "--rate", "1=10gbit", "--on-chip-pi", "20ms", "--listen", "127.0.0.1:0")
	address := agent.await(t, `(?s)warning: port 1: at 10000 Mb/s C is full at 13.4 ms.*target of 20ms.*P4Runtime on (\S+)\n`)
	control := inBackground(t, "control", "--target", address, "--port", "1", "--listen", "127.0.0.1:0")
	control.await(t, `(C is full at 13.4 ms).*target of 15ms.*a limit of 15625 packets at this rate, not 10000`)
}

func TestControlDrivesATofinoThroughTheAgent(t *testing.T) {
	chip := bfrttest.Start(t, bfrttest.Options{Ports: []uint32{264}})
	agent := inBackground(t, "agent", "--bfrt", chip.Address, "--listen", "127.0.0.1:0")
	inBackground(t, "control", "--target", agent.await(t, `P4Runtime on (\S+)\n`), "--port", "264", "--rate", "40mbit", "--listen", "127.0.0.1:0")
	agent.await(t, `port=264 what=shaper .* to=".*(max_rate=40000) `)

	status, _, stderr := commandLine(t, "agent", "--bfrt", chip.Address, "--listen", "127.0.0.1:0")
	assert.Equal(t, exitFailed, status)
	assert.Contains(t, stderr, "client id 9332 is taken")
}
