//go:build unix

package main

import (
	"os"
	"runtime"
	"syscall"
	"time"
)

// stayFrugal keeps a daemon on one thread for as long as it is all but idle. With more, every
// message of a tick wakes a second thread for nothing, and that doubles the tick's cost.
func stayFrugal() {
	if os.Getenv("GOMAXPROCS") != "" {
		return
	}
	const window, calmWindows = 200 * time.Millisecond, 4
	for before, calm := processorTime(), 0; ; {
		time.Sleep(window)
		now := processorTime()
		if now-before < window/7 {
			if calm++; calm == calmWindows {
				runtime.GOMAXPROCS(1)
			}
		} else {
			if calm >= calmWindows {
				runtime.SetDefaultGOMAXPROCS()
			}
			calm = 0
		}
		before = now
	}
}

func processorTime() time.Duration {
	var used syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &used)
	return time.Duration(used.Utime.Nano() + used.Stime.Nano())
}
