// Package testbed is a dumbbell of real hosts and real flows, on Linux, with a gap in
// the middle for a switch. It must run in a process that netlab.Isolate started.
//
//	senders ──> port 1 [ switch ] port 2 ──> receivers
//	   ^                                         │
//	   └──────────────── delay line <────────────┘
//
// A flow's whole base RTT is spent on the way back. That lets each flow have its own
// on any switch, and leaves the switch's counters to the data packets alone.
package testbed
