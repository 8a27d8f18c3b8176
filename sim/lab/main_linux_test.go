package lab_test

import (
	"fmt"
	"os"
	"sync/atomic"
	"testing"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// conclusive counts the measurements whose rates and delays were judged.
var conclusive atomic.Int64

// A test on a busy machine skips. PI2_REQUIRE=conclusive keeps them from all doing so.
func TestMain(m *testing.M) {
	status := m.Run()
	isolated := netlab.Purpose() != "" // Such a copy runs only one test.
	if status == 0 && !isolated && conclusive.Load() == 0 && testenv.Required("conclusive") {
		fmt.Println("FAIL: PI2_REQUIRE names conclusive, and the machine was too busy for every run on real traffic")
		status = 1
	}
	os.Exit(status)
}
