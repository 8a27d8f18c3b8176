package tune_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/tune"
)

var caseStudy = tune.RED{PacketRate: 300_000, MaxRTT: 20 * ms, MinFlows: 10, MinTh: 500, MaxTh: 2000}

func design(t *testing.T, red tune.RED) tune.REDDesign {
	t.Helper()
	result, err := red.Design()
	require.NoError(t, err)
	return result
}

func TestREDDesignIsThatOfTheCaseStudy(t *testing.T) {
	got := design(t, caseStudy)
	assert.InEpsilon(t, 1.763e-7, got.LRed, 0.001)
	assert.InEpsilon(t, 5, got.K, 1e-9)
	assert.InEpsilon(t, 0.000265, got.MaxP, 0.003)
	assert.InEpsilon(t, 1.67e-5, got.Wq, 0.003)
	assert.InEpsilon(t, 1200, got.MeanQueue, 0.02, "where the paper's simulation settles")
}

func TestAWiderFilterGivesWiderMargins(t *testing.T) {
	wider := caseStudy
	wider.K = 50
	got, base := design(t, wider), design(t, caseStudy)
	assert.InEpsilon(t, 1.67e-4, got.Wq, 0.003)
	assert.Greater(t, got.PhaseDeg, base.PhaseDeg)
	assert.Greater(t, got.GainDB, base.GainDB)
}

func TestEveryREDDesignHasTheMarginsThatThePaperProves(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for range 200 {
		red := tune.RED{
			PacketRate: logUniform(random, 1e5, 1e8),
			MaxRTT:     time.Duration(logUniform(random, 1e6, 1e9)),
			MinFlows:   1 + random.IntN(1000),
			MaxTh:      100,
		}
		got := design(t, red)
		require.InDelta(t, (math.Pi/4-0.1)*180/math.Pi, got.PhaseDeg, 0.01, "%+v", red)
		require.Greater(t, got.GainDB, 20*math.Log10(4), "%+v", red)
	}
}

func TestImpossibleREDInputsAreRefusedByName(t *testing.T) {
	for message, spoil := range map[string]func(*tune.RED){
		"max_th (500) must be above min_th (2000)": func(r *tune.RED) { r.MinTh, r.MaxTh = r.MaxTh, r.MinTh },
		"max RTT must be above zero":               func(r *tune.RED) { r.MaxRTT = 0 },
		"packet rate must be above zero":           func(r *tune.RED) { r.PacketRate = 0 },
		"min flows must be above zero":             func(r *tune.RED) { r.MinFlows = 0 },
		"min_th must not be negative":              func(r *tune.RED) { r.MinTh = -1 },
		"K must be at least 5 rad/s":               func(r *tune.RED) { r.K = 1 },
		"max_p would be":                           func(r *tune.RED) { r.PacketRate = 1000 },
	} {
		red := caseStudy
		spoil(&red)
		_, err := red.Design()
		assert.ErrorContains(t, err, message)
	}
}
