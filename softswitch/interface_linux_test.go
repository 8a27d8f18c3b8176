package softswitch_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vishvananda/netlink"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/softswitch"
)

func TestAPortOutlivesItsInterfaceGoingDown(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	require.NoError(t, netlab.Veth(netlab.End{Name: "host"}, netlab.End{Name: "port"}))
	link, err := softswitch.OpenInterface("port")
	require.NoError(t, err)
	pipe := softswitch.NewPipe()
	s := start(t, softswitch.Port{Number: 1, Link: link}, softswitch.Port{Number: 2, Link: pipe})
	host, err := netlab.OpenPacketSocket("host")
	require.NoError(t, err)
	defer host.Close()
	device, err := netlink.LinkByName("port")
	require.NoError(t, err)

	frame := testframe.UDP{}.Bytes()
	require.NoError(t, netlink.LinkSetDown(device))
	pipe.Inject(frame)
	assert.Eventually(t, func() bool { return s.Stats()[1].OutputLost == 1 }, 30*time.Second, time.Millisecond)
	require.NoError(t, netlink.LinkSetUp(device))
	require.Eventually(t, func() bool {
		_, _ = host.Write(frame) // refused until the carrier is back
		return s.Stats()[1].Received > 0
	}, 30*time.Second, 10*time.Millisecond)
	assert.Equal(t, frame, next(t, pipe))
}

func TestAMissingInterfaceIsNamed(t *testing.T) {
	_, err := softswitch.OpenInterface("nowhere0")
	assert.ErrorContains(t, err, `no interface "nowhere0"`)
}
