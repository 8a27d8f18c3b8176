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
	var f frugality
	for before := processorTime(); ; {
		time.Sleep(frugalWindow)
		now := processorTime()
		f.observe(now - before)
		before = now
	}
}

const (
	frugalWindow = 200 * time.Millisecond
	calmWindows  = 4
)

// frugality counts the calm windows in a row.
type frugality struct{ calm int }

// observe takes the processor time of a window.
func (f *frugality) observe(used time.Duration) {
	if used < frugalWindow/7 {
		if f.calm++; f.calm == calmWindows {
			runtime.GOMAXPROCS(1)
		}
		return
	}
	if f.calm >= calmWindows {
		runtime.SetDefaultGOMAXPROCS()
	}
	f.calm = 0
}

func processorTime() time.Duration {
	var used syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &used)
	return time.Duration(used.Utime.Nano() + used.Stime.Nano())
}
