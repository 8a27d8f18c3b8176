package main

import (
	"net"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/p4proxy"
	"github.com/pi2-aqm/pi2/softswitch"
)

// packet is 500 bytes of ECT(1) to 10.0.2.2, with a valid checksum.
func packet() []byte {
	frame := make([]byte, 514)
	copy(frame[12:], []byte{0x08, 0x00, 0x45, 0x01, 0x01, 0xf4, 0, 0, 0, 0, 64, 253, 0x61, 0x0a, 10, 0, 1, 1, 10, 0, 2, 2})
	return frame
}

func TestTheRouterAndTheAQMShareOneSession(t *testing.T) {
	for access, faults := range map[string]p4proxy.Faults{"registers": {}, "probes": {NoRegisters: true}} {
		t.Run(access, func(t *testing.T) {
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			require.NoError(t, err)
			in := softswitch.NewPipe()
			device, err := softswitch.New(softswitch.Config{Ports: []softswitch.Port{
				{Number: 1, Link: in}, {Number: 3, Link: softswitch.NewPipe(), Rate: 1e6},
			}})
			require.NoError(t, err)
			t.Cleanup(func() { _ = device.Close() })
			go func() { _ = device.Serve(listener) }()
			proxy := p4proxy.Start(t, listener.Addr().String())
			proxy.Set(faults)

			r, err := newRouter(proxy.Address, "../../p4/examples/router/router.json", []string{"10.0.2.0/24,3,02:00:00:00:00:02"})
			require.NoError(t, err)
			var running sync.WaitGroup
			running.Go(func() { assert.NoError(t, r.run(t.Context())) })
			t.Cleanup(running.Wait)

			require.Eventually(t, func() bool {
				in.Inject(packet())
				in.Inject(packet())
				return r.aqm.Status().Switches[0].Ports[0].Prob > 0.1
			}, 20*time.Second, 5*time.Millisecond, "the routed flood raises p'")
			assert.Equal(t, access, r.aqm.Status().Switches[0].Access)
			assert.Equal(t, int64(1), proxy.Installs.Load())
		})
	}
}
