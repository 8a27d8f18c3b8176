//go:build unix

package main

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestADaemonGivesUpItsThreadsSlowlyAndTakesThemBackAtOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	runtime.SetDefaultGOMAXPROCS()
	all := runtime.GOMAXPROCS(0)
	const calm, busy = frugalWindow / 20, frugalWindow / 2
	var f frugality
	for range 2 {
		for range calmWindows {
			assert.Equal(t, all, runtime.GOMAXPROCS(0))
			f.observe(calm)
		}
		f.observe(calm)
		assert.Equal(t, 1, runtime.GOMAXPROCS(0))
		f.observe(busy)
	}
	assert.Equal(t, all, runtime.GOMAXPROCS(0))
}
