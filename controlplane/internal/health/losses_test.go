package health

import (
	"bytes"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pi2-aqm/pi2/internal/portloss"
)

func TestLossesOfAHealthySetUpRaiseNothing(t *testing.T) {
	report := func(port uint32, sent uint64, fault, reason string, lost uint64) portloss.Port {
		return portloss.Port{Number: port, Sent: sent, Fault: fault, Lost: map[string]uint64{reason: lost}}
	}
	const down = "link_down"
	for name, c := range map[string]struct {
		// reports come a second apart.
		reports []portloss.Port
		want    []string
	}{
		"frames that the program gives no port": {[]portloss.Port{report(0, 0, "", "no_link", 0), report(0, 0, "", "no_link", 9)}, nil},
		"frames to a port with no interface":    {[]portloss.Port{report(3, 0, "", "no_link", 0), report(3, 0, "", "no_link", 9)}, []string{"switch_loss"}},
		"a veth coming up":                      {[]portloss.Port{report(2, 0, down, down, 0), report(2, 0, down, down, 2), report(2, 5, "", down, 3)}, nil},
		"one that stays down":                   {[]portloss.Port{report(2, 0, down, down, 0), report(2, 0, down, down, 0), report(2, 0, down, down, 0)}, []string{down}},
		"one that goes down":                    {[]portloss.Port{report(2, 5, "", down, 0), report(2, 5, down, down, 2)}, []string{down, "switch_loss"}},
	} {
		var causes []string
		var logged bytes.Buffer
		var journal portloss.Journal
		history, now := Losses{}, time.Now()
		for _, port := range c.reports {
			now = now.Add(time.Second)
			journal.Note(slog.New(slog.NewTextHandler(&logged, nil)), now, []portloss.Port{port})
			for _, problem := range history.Judge([]portloss.Port{port}, []uint32{2}, now) {
				causes = append(causes, problem.Cause)
			}
		}
		assert.Equal(t, c.want, causes, name)
		assert.Equal(t, c.want == nil, logged.Len() == 0, "%s, in the switch's own log: %s", name, &logged)
	}
}
