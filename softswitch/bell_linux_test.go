package softswitch

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func TestAFrameThatComesAsTheBellIsTurnedOnIsNotMissed(t *testing.T) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, 0)
	require.NoError(t, err)
	defer unix.Close(pair[0])
	defer unix.Close(pair[1])
	var b bell
	late := false
	require.NoError(t, b.open(pair[0], func() bool {
		_, _, err := unix.Recvfrom(pair[0], make([]byte, 1), unix.MSG_PEEK)
		if late {
			late = false
			require.NoError(t, unix.Send(pair[1], []byte{2}, 0))
		}
		return err == nil
	}))
	defer b.close()

	require.NoError(t, unix.Send(pair[1], []byte{1}, 0))
	b.earned = longestPoll
	require.True(t, b.wait())
	require.True(t, b.muted)
	_, err = unix.Read(pair[0], make([]byte, 1))
	require.NoError(t, err)

	b.earned, late = 0, true
	require.NoError(t, b.set.SetReadDeadline(time.Now().Add(10*time.Second)))
	require.True(t, b.wait())
}
