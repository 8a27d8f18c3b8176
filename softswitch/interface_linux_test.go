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

func TestEachFaultOfAnInterfaceIsCountedUnderItsName(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	create := func() { require.NoError(t, netlab.Veth(netlab.End{Name: "host"}, netlab.End{Name: "port"})) }
	device := func(name string) netlink.Link {
		found, err := netlink.LinkByName(name)
		require.NoError(t, err)
		return found
	}
	create()
	link, err := softswitch.OpenInterface("port")
	require.NoError(t, err)
	pipe := softswitch.NewPipe()
	s := start(t, softswitch.Port{Number: 1, Link: link}, softswitch.Port{Number: 2, Link: pipe})
	frame := testframe.UDP{}.Sized(1400).Bytes()
	for _, step := range []struct {
		reason string
		cause  func() error
	}{
		{"link_refused", func() error { return netlink.LinkSetMTU(device("host"), 1300) }},
		{"mtu", func() error { return netlink.LinkSetMTU(device("port"), 1300) }},
		{"link_down", func() error { return netlink.LinkSetDown(device("host")) }},
		{"link_removed", func() error { return netlink.LinkDel(device("port")) }},
	} {
		require.NoError(t, step.cause())
		require.Eventually(t, func() bool {
			pipe.Inject(frame)
			return s.Losses()[1][step.reason] > 0
		}, 30*time.Second, 5*time.Millisecond, step.reason)
	}

	create()
	host, err := netlab.OpenPacketSocket("host")
	require.NoError(t, err)
	defer host.Close()
	before := s.Stats()[1]
	require.Eventually(t, func() bool {
		pipe.Inject(frame)
		_, _ = host.Write(frame)
		return s.Stats()[1].Received > before.Received && s.Stats()[1].Sent > before.Sent
	}, 30*time.Second, 5*time.Millisecond, "the new interface is attached, both ways")
}

func TestAMissingInterfaceIsNamed(t *testing.T) {
	_, err := softswitch.OpenInterface("nowhere0")
	assert.ErrorContains(t, err, `no interface "nowhere0"`)
}
