// Package binding ties the controller's view of a port to the tables, registers and counters of one pipeline.
// It holds only the names that other folders or earlier releases use. The code is in controlplane/internal/binding.
package binding

import (
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
)

type (
	// Fields selects the parts of a Reading.
	Fields = binding.Fields
	// MismatchError says that a pipeline is not one that the controller can drive.
	MismatchError = binding.MismatchError
	// Pipeline is the AQM's part of one P4Info.
	Pipeline = binding.Pipeline
	// Port is everything that a data plane is told about one egress port.
	Port = binding.Port
	// Query is a read of several ports' registers that can be made again and again.
	Query = binding.Query
	// Reading holds the raw words of one port's registers.
	Reading = binding.Reading
	// Tracker turns successive readings of one port into samples for the law.
	Tracker = binding.Tracker
	// Word is a value of pi2_prob for a port.
	Word = binding.Word
)

// The two queues of a port.
const (
	C = binding.C
	L = binding.L
)

// The parts of a Reading.
const (
	FieldProb     = binding.FieldProb
	FieldQueue    = binding.FieldQueue
	FieldBacklog  = binding.FieldBacklog
	FieldDelaySum = binding.FieldDelaySum
)

// Coupling returns k, the factor from p' to the Scalable marking probability.
func Coupling(c *aqm.Config) float64 { return binding.Coupling(c) }

// FallbackProb returns the p' that a data plane without its controller applies at a steady queue delay.
func FallbackProb(c *aqm.Config, delay time.Duration) float64 {
	return binding.FallbackProb(c, delay)
}

// PlaceholderSession returns the clone session that a port with Placeholders needs.
func PlaceholderSession(port uint32) *p4v1.Entity { return binding.PlaceholderSession(port) }

// Prob returns the p' in a word of pi2_prob.
func Prob(word uint64) float64 { return binding.Prob(word) }

// Probabilities returns what Classic and Scalable packets see when the data plane holds prob.
func Probabilities(c *aqm.Config, prob float64) (classic, scalable float64) {
	return binding.Probabilities(c, prob)
}

// QueueSettings names the table, keyed by port, whose entries also configure a software switch's traffic
// manager, and its parameters for C's share and for the packet limit.
func QueueSettings() (table, share, limit string) { return binding.QueueSettings() }

// New binds to a P4Info.
func New(info *configv1.P4Info) (*Pipeline, error) { return binding.New(info) }
