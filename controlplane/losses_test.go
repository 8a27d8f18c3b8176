package controlplane_test

import (
	"net/http"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWhatTheSwitchLosesIsNamedAndCounted(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	r := run(t, sluggishPorts(s.address, 2)).awaitTicks(1)
	eventually(t, "the first report", func() bool { return r.first().Lost != nil })
	assert.Empty(t, r.problem("switch_loss"))

	// Nobody reads port 2's pipe, which holds 4,096 frames.
	require.NoError(t, s.SetRate(2, 0))
	for range 4100 {
		s.in.Inject(frame(notECT))
	}
	r.awaitProblem("switch_loss", "link_refused")
	eventually(t, "the count", func() bool {
		return regexp.MustCompile(`pi2_lost_packets_total{port="2",reason="link_refused",.*} 4\n`).MatchString(get(t, r, "/metrics", http.StatusOK))
	})
}
