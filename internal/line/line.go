// Package line counts the bytes that an IP packet takes on a line, as tc-stab and CAKE do.
package line

import (
	"slices"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// The framings.
const (
	ATM = "atm" // ADSL: whole cells of 53 bytes, of which 48 carry data
	PTM = "ptm" // VDSL2: one more byte for every 64
)

// Limits, in bytes. The lower one is CAKE's.
const minOverhead, maxOverhead, maxMPU = -64, 1024, 1024

// Encapsulation is what a line does to each IP packet. The zero value adds nothing.
type Encapsulation struct {
	// Overhead is added first. The result is raised to MPU, and then framed.
	Overhead int    `yaml:"overhead,omitempty" unit:"bytes"`
	MPU      int    `yaml:"mpu,omitempty" unit:"bytes"`
	Framing  string `yaml:"framing,omitempty" enum:"atm,ptm,none"`
}

// Bytes returns the size on the line of an IP packet.
func (e Encapsulation) Bytes(ipBytes int) int {
	size := max(ipBytes+e.Overhead, e.MPU)
	switch e.Framing {
	case ATM:
		return (size + 47) / 48 * 53
	case PTM:
		return size + (size+63)/64
	}
	return size
}

// IPRate returns the part of a line's rate that IP packets of one size get, or all of it if that size is unknown.
func (e Encapsulation) IPRate(lineRate float64, ipBytes int) float64 {
	if ipBytes <= 0 {
		return lineRate
	}
	return lineRate * (float64(ipBytes) / float64(max(e.Bytes(ipBytes), 1)))
}

// Validate returns an error that names the first key with an impossible value.
func (e Encapsulation) Validate() error {
	switch {
	case e.Overhead < minOverhead || e.Overhead > maxOverhead:
		return yamlfile.Invalid("overhead", "must be from %d to %d bytes, not %d", minOverhead, maxOverhead, e.Overhead)
	case e.MPU < 0 || e.MPU > maxMPU:
		return yamlfile.Invalid("mpu", "must be from 0 to %d bytes, not %d", maxMPU, e.MPU)
	case !slices.Contains([]string{"", "none", ATM, PTM}, e.Framing):
		return yamlfile.Invalid("framing", "must be atm, ptm or none, not %q", e.Framing)
	}
	return nil
}
