package testbed

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/stats"
)

// Ledger holds the kernel's packet counts at the edges of the network, as an independent check
// on the switch's counters. They agree only when no packet is in flight, and offloads are off.
type Ledger struct {
	Offered  uint64 // frames sent towards the switch
	Carried  uint64 // frames that came out of it
	Accepted uint64 // of those, the ones that were sound and that a socket had room for
	AcksLost uint64 // on the delay line
}

// Ledger reads the counters, which start with the network.
func (n *Network) Ledger() (Ledger, error) {
	offered, err1 := n.Senders.Frames(dataInterface)
	carried, err2 := n.Receivers.Frames(dataInterface)
	var mib map[string]uint64
	err3 := n.Receivers.Do(func() error {
		text, err := os.ReadFile("/proc/thread-self/net/snmp")
		mib = parseMIB(string(text))
		return err
	})
	if err := errors.Join(err1, err2, err3); err != nil {
		return Ledger{}, fmt.Errorf("count packets: %w", err)
	}
	ledger := Ledger{
		Offered:  offered.Sent,
		Carried:  carried.Received,
		Accepted: mib["Ip:InDelivers"] - mib["Udp:InErrors"] - mib["Tcp:InErrs"],
	}
	if n.back != nil {
		ledger.AcksLost = n.back.lost()
	}
	return ledger, nil
}

// parseMIB reads /proc/net/snmp: a line of names, then a line of values, for each protocol.
func parseMIB(text string) map[string]uint64 {
	mib := map[string]uint64{}
	for lines := strings.Split(text, "\n"); len(lines) >= 2; lines = lines[2:] {
		names, values := strings.Fields(lines[0]), strings.Fields(lines[1])
		for i := 1; i < min(len(names), len(values)); i++ {
			if value, err := strconv.ParseUint(values[i], 10, 64); err == nil {
				mib[names[0]+names[i]] = value
			}
		}
	}
	return mib
}

// Balance says what became of every packet that the senders offered.
type Balance struct {
	Ledger
	// Dropped and Forwarded are the P4 program's counts.
	Dropped, Forwarded uint64
	// Packets that nobody meant to lose vanished before the program saw them, after it
	// had admitted them, or at a receiver. The first two are negative if the switch
	// made packets of its own.
	AtInput, InSwitch, AtReceiver int64
}

// Unexplained counts all that vanished, acknowledgements included.
func (b Balance) Unexplained() int64 {
	return max(b.AtInput, 0) + max(b.InSwitch, 0) + b.AtReceiver + int64(b.AcksLost)
}

// Settle waits, once the flows have stopped, until the last packet has arrived, and
// then compares the kernel's counts with the switch's. gap is the longest that a busy link can seem idle.
func (n *Network) Settle(ctx context.Context, meter *Meter, gap time.Duration) (Balance, error) {
	// Counts that agree need only be the same at two polls. If packets are missing, wait longer:
	// a switch that the host has stalled may yet send them.
	const poll, patience = 20 * time.Millisecond, 500 * time.Millisecond
	var last Balance
	for changed := time.Now(); ; time.Sleep(poll) {
		counts, err := meter.Events(ctx)
		if err != nil {
			return Balance{}, err
		}
		ledger, err := n.Ledger()
		if err != nil {
			return Balance{}, err
		}
		now := balance(ledger, counts)
		switch {
		case now != last:
			last, changed = now, time.Now()
		case now.Unexplained() == 0, time.Since(changed) > gap+patience:
			return now, nil
		}
	}
}

func balance(ledger Ledger, counts stats.Port) Balance {
	return Balance{
		Ledger:     ledger,
		Dropped:    counts.L.Dropped() + counts.C.Dropped(),
		Forwarded:  counts.L.Forwarded + counts.C.Forwarded,
		AtInput:    int64(ledger.Offered - counts.L.Arrived() - counts.C.Arrived()),
		InSwitch:   int64(counts.L.Admitted + counts.C.Admitted - counts.L.Discarded - counts.C.Discarded - ledger.Carried),
		AtReceiver: int64(ledger.Carried - ledger.Accepted),
	}
}
