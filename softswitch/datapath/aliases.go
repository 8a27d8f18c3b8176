// Package datapath is a whole v1model switch without a clock, a socket or a goroutine.
// It holds only the names that other folders or earlier releases use. The code is in softswitch/internal/datapath.
package datapath

import (
	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/internal/datapath"
)

type (
	// Chip is a model of a Tofino around the program of one pipe, p4/tna/model/pipe.p4.
	Chip = datapath.Chip
	// Packet is a frame in the switch.
	Packet = datapath.Packet
	// Shaper is the clock of a link that a driver puts behind a port.
	Shaper = datapath.Shaper
	// Switch is a pipeline with its queues. It is not safe for concurrent use.
	Switch = datapath.Switch
)

// A Tofino 1 with four pipes.
const (
	ChipPipes     = datapath.ChipPipes
	ChipCPUPort   = datapath.ChipCPUPort
	ChipCellBytes = datapath.ChipCellBytes
)

// Never is later than any time.
const Never = datapath.Never

// Ports is the number of port numbers, the CPU port included.
const Ports = datapath.Ports

// NewChip loads the model's program under the P4Info that the Tofino compiler wrote.
func NewChip(config []byte, info *configv1.P4Info, seed uint64) (*Chip, error) {
	return datapath.NewChip(config, info, seed)
}

// Load is New for a P4Info that is already parsed.
func Load(config []byte, info *configv1.P4Info, seed uint64, interpret bool) (*Switch, error) {
	return datapath.Load(config, info, seed, interpret)
}

// New loads a program.
func New(program p4.Program, seed uint64) (*Switch, error) { return datapath.New(program, seed) }
