package tests

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

func TestTheMininetExampleMeasuresLessDelayInLThanInC(t *testing.T) {
	for _, tool := range []string{"mn", "ethtool", "ping"} {
		testenv.Tool(t, "mininet", tool)
	}
	testenv.Tool(t, "iperf3", "iperf3")
	binary := netlabtest.Binary(t)
	for name, command := range map[string]string{"switch": "pi2 simple_switch_grpc", "bmv2": "simple_switch_grpc"} {
		t.Run(name, func(t *testing.T) {
			if name == "bmv2" {
				testenv.Tool(t, "bmv2", command)
			}
			if !netlabtest.Enter(t) {
				return
			}
			ctx, cancel := context.WithTimeout(t.Context(), 4*patience)
			defer cancel()
			cmd := exec.CommandContext(ctx, "../examples/mininet/dumbbell.py", "--switch", command, "--rate", "10mbit", "--seconds", "3")
			cmd.Env = append(os.Environ(), "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"))
			output, err := cmd.CombinedOutput()
			t.Logf("%s", output)
			require.NoError(t, err)
			figure := func(label string) float64 {
				match := regexp.MustCompile(`(?m)^` + label + `: ([\d.]+)`).FindSubmatch(output)
				require.NotNil(t, match, label)
				value, err := strconv.ParseFloat(string(match[1]), 64)
				require.NoError(t, err)
				return value
			}
			// On a busy machine both pings also wait for the switch to be run, so only their
			// difference shows the queues. C's target is 15 ms.
			assert.InDelta(t, 8, figure("Cubic"), 3)
			assert.InDelta(t, 20, figure("C delay")-figure("L delay"), 16)
		})
	}
}
