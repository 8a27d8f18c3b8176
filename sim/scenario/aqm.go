package scenario

import "github.com/pi2-aqm/pi2/controlplane/aqm"

// PortAQM returns s.AQM with the defaults that depend on packet size filled in for the largest
// packet of any flow. The controller fills in those that depend on the link's rate.
func (s *Scenario) PortAQM() aqm.Config {
	largest := 0
	for i := range s.Flows {
		largest = max(largest, s.Flows[i].PacketSize)
	}
	return s.AQM.ForLink(0, largest)
}

// PortRate converts a rate of the line to the one that the AQM is told: the rate of full-size IP
// packets, after the line's overhead.
func (s *Scenario) PortRate(rate float64) float64 {
	if !s.Link.HasOverhead() {
		return rate
	}
	return s.Link.encapsulation().IPRate(rate, s.PortAQM().MTU)
}
