package tests

import (
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// libpcap sizes the slots of its ring by the offloads of the interface that it opens.
// Stopping bmv2 stands for the moments in which the machine runs something else.
func TestOffloadsOnItsInterfaceMakeBmv2LoseBursts(t *testing.T) {
	testenv.Tool(t, "bmv2", netlab.Bmv2Binary)
	const burst = 1000
	for name, offloads := range map[string]bool{"on": true, "off": false} {
		t.Run(name, func(t *testing.T) {
			if !netlabtest.Enter(t) {
				return
			}
			b := newBlaster(t, offloads)
			bmv2 := startBareBmv2(t)
			require.NoError(t, bmv2.Signal(syscall.SIGSTOP))
			time.Sleep(200 * time.Millisecond)
			for sent := 0; sent < burst; {
				sent += b.send(burst - sent)
			}
			require.NoError(t, bmv2.Signal(syscall.SIGCONT))
			require.Eventually(t, func() bool { return b.arrived() > 0 }, patience, 10*time.Millisecond)

			kept := b.settled()
			t.Logf("kept %d of %d", kept, burst)
			if offloads {
				assert.Less(t, kept, uint64(burst/10))
			} else {
				assert.Equal(t, uint64(burst), kept)
			}
		})
	}
}
