package main

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestThePIDLawShedsTheExcessAndHoldsTheTarget(t *testing.T) {
	simulated, err := simulate(t.Context())
	require.NoError(t, err)
	assert.InDelta(t, math.Sqrt(1-linkRate/floodRate), simulated.prob, 0.01)
	assert.InDelta(t, 15, simulated.delayMs, 1)
}

func TestThePIDLawAnswersAFloodOnTheEmbeddedSwitch(t *testing.T) {
	measured, err := control(t.Context(), time.Second)
	require.NoError(t, err)
	assert.Positive(t, measured.prob)
}
